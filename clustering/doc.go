// Package clustering groups hosts that behave alike, by k-means on the logarithms of
// their features (Li, "Background traffic modeling for large-scale network
// simulation", 5.4.2).
//
// [Fit] scales each feature to unit variance, seeds k-means as Arthur and
// Vassilvitskii do ("k-means++: the advantages of careful seeding"), keeps the best
// of several starts, and unless told k takes it from the elbow of the error curve.
// The [Result] holds no address: it is a set of centroids, and a host of this or any
// other trace belongs to the nearest.
//
// Real hosts form a continuum more than separate groups, so another seed moves the
// borders. Compare clusterings by an adjusted index, and expect no more from it
// than two seeds give each other.
package clustering
