package topology

import (
	"math"
	"time"
)

const (
	earthRadiusKm    = 6371
	fibreKmPerSecond = 200_000 // two thirds of the speed of light

	// sameSiteDelay is the least delay taken from coordinates, since routers in
	// one city share theirs.
	sameSiteDelay = 50 * time.Microsecond
)

// A Position is a place on Earth, in degrees.
type Position struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

func (p Position) onEarth() bool {
	return math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180
}

// greatCircleKm is the haversine formula.
func greatCircleKm(a, b Position) float64 {
	const radians = math.Pi / 180
	haversine := func(degrees float64) float64 { return (1 - math.Cos(degrees*radians)) / 2 }
	h := haversine(b.Latitude-a.Latitude) +
		math.Cos(a.Latitude*radians)*math.Cos(b.Latitude*radians)*haversine(b.Longitude-a.Longitude)
	return 2 * earthRadiusKm * math.Asin(math.Sqrt(min(h, 1)))
}

// fibreDelay returns the one-way delay of a straight fibre between two places.
func fibreDelay(a, b Position) time.Duration {
	seconds := greatCircleKm(a, b) / fibreKmPerSecond
	return max(time.Duration(seconds*float64(time.Second)).Round(time.Microsecond), sameSiteDelay)
}
