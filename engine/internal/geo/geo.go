// Package geo maps places on the Earth to the scores of a sorted set, as Redis does.
//
// A score is a geohash: the bits of a column and a row of a grid, interleaved, so
// that each cell of any coarser grid is one range of scores.
package geo

import (
	"math"

	"github.com/tandemkv/tandem/internal/libm"
)

const (
	maxLongitude = 180
	// maxLatitude is where the Web Mercator map ends.
	maxLatitude = 85.05112878
	// finest is the level of a score's grid. Level n has 2^n columns and rows.
	finest = 26

	earthRadius = 6372797.560856 // in metres
	degree      = math.Pi / 180
)

// A Point is a place, in degrees.
type Point struct{ Lon, Lat float64 }

// Valid reports whether the point is on the map.
func (p Point) Valid() bool { return math.Abs(p.Lon) <= maxLongitude && math.Abs(p.Lat) <= maxLatitude }

// Score returns the score of a valid point.
func (p Point) Score() float64 { return float64(p.cell(finest).hash()) }

// At returns the middle of the cell that a score names. Any score gives a valid point.
func At(score float64) Point {
	const most = 1 << 62 // converting more to an integer depends on the machine
	hash := uint64(int64(min(max(score, -most), most)))
	var c cell
	for bit := range 32 {
		c.x |= int64(hash>>(2*bit+1)&1) << bit
		c.y |= int64(hash>>(2*bit)&1) << bit
	}
	middle := func(index int64, limit float64) float64 {
		return min((edge(index, limit, finest)+edge(index+1, limit, finest))/2, limit)
	}
	return Point{middle(c.x, maxLongitude), middle(c.y, maxLatitude)}
}

// Geohash spells the point in the usual base 32, whose grid reaches the poles.
// The last of the eleven letters is beyond a score's precision, and is always 0.
func (p Point) Geohash() string {
	const alphabet = "0123456789bcdefghjkmnpqrstuvwxyz"
	hash := cell{index(p.Lon, maxLongitude, finest), index(p.Lat, 90, finest)}.hash()
	letters := []byte("00000000000")
	for i := range 10 {
		letters[i] = alphabet[hash>>(2*finest-5*(i+1))%32]
	}
	return string(letters)
}

// Distance returns the metres between two points over a sphere.
func Distance(a, b Point) float64 { return haversine(a, b, math.Sin, math.Cos, math.Asin) }

// ExactDistance is a slower Distance that rounds as C does, for where the last bit is kept.
func ExactDistance(a, b Point) float64 { return haversine(a, b, libm.Sin, libm.Cos, libm.Asin) }

func haversine(a, b Point, sin, cos, asin func(float64) float64) float64 {
	latA, latB := radians(a.Lat), radians(b.Lat)
	across := sin((radians(b.Lon) - radians(a.Lon)) / 2)
	if across == 0 {
		return earthRadius * math.Abs(latB-latA)
	}
	along := sin((latB - latA) / 2)
	square := float64(along*along) + float64(cos(latA)*cos(latB)*across*across)
	return 2 * earthRadius * asin(math.Sqrt(min(square, 1)))
}

// radians keeps its product from being fused, so that equal angles differ by exactly 0.
func radians(degrees float64) float64 { return float64(degrees * degree) }

// A cell is a column and a row. The map's very edge in the east and in the north is a column and a row beyond the grid.
type cell struct{ x, y int64 }

func (p Point) cell(level int) cell {
	return cell{index(p.Lon, maxLongitude, level), index(p.Lat, maxLatitude, level)}
}

func (c cell) hash() (hash uint64) {
	for bit := range finest + 1 {
		hash |= uint64(c.x>>bit&1<<1|c.y>>bit&1) << (2 * bit)
	}
	return hash
}

// index returns the column or row of an angle, on an axis from -limit to limit.
func index(angle, limit float64, level int) int64 {
	return int64(math.Floor(math.Ldexp((angle+limit)/(2*limit), level)))
}

// edge returns the angle at which a column or row starts.
func edge(index int64, limit float64, level int) float64 {
	return float64(math.Ldexp(float64(index), -level)*(2*limit)) - limit
}
