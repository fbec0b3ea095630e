// Package hurst estimates the Hurst parameter H of a series, such as the bytes
// that cross a link in each 10 ms.
//
// H says how slowly averaging smooths a series: the mean of m values has a
// variance proportional to m^(2H-2). Independent values have H = 0.5, and
// network traffic mostly lies between 0.7 and 0.95.
//
// Start with [Wavelet]. It is blind to smooth trends, finds the scales over
// which the series follows a power law, and gives a confidence interval.
// [Whittle] is more precise when the series is fractional Gaussian noise at
// every scale, and misleads when it is not. [AggregatedVariance] and
// [RescaledRange] are there to compare with published figures. [Multiscale]
// shows whether one exponent describes the series at all.
//
// No estimate is ever clamped to the range from 0 to 1. A series that cannot be
// measured gives an error, and one that should not be trusted, because it is
// short, has a trend or is a running sum, gives [Estimate.Warnings].
//
// Every function takes time close to linear in the length of the series, and
// leaves the series as it was.
package hurst
