package geo

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// angle favours the ends of an axis, where searches go wrong.
func angle(r *rand.Rand, limit float64) float64 {
	sign := float64(2*r.IntN(2) - 1)
	return sign * limit * [...]float64{0, 1, 1 - r.Float64()/100, r.Float64(), r.Float64()}[r.IntN(5)]
}

func TestAScoreKeepsAPointToHalfAMetre(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		p := Point{angle(r, maxLongitude), angle(r, maxLatitude)}
		require.Less(t, Distance(p, At(p.Score())), 0.5, p)
	}
	for _, score := range []float64{math.Inf(1), math.Inf(-1), -1, 0.5, 1e18} {
		require.True(t, At(score).Valid(), score)
	}
}

func TestRangesHoldEachPointInTheAreaOnce(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	size := func() float64 { return math.Floor(math.Pow(10, 9*r.Float64()-1)) }
	found := 0
	for range 10_000 {
		a := Area{Center: Point{angle(r, maxLongitude), angle(r, maxLatitude)}, HalfWidth: size(), HalfHeight: size(), Box: r.IntN(2) == 0}
		if !a.Box {
			a.HalfHeight = a.HalfWidth
		}
		ranges := a.Ranges()
		require.Less(t, len(ranges), 100, a)
		for range 30 {
			lon := a.Center.Lon + r.NormFloat64()*a.HalfWidth/earthRadius/degree/math.Cos(radians(a.Center.Lat))
			lat := a.Center.Lat + r.NormFloat64()*a.HalfHeight/earthRadius/degree
			if lon = math.Remainder(lon, 360); r.IntN(10) == 0 {
				lon = angle(r, maxLongitude)
			}
			score, holders := Point{lon, min(max(lat, -maxLatitude), maxLatitude)}.Score(), 0
			if _, inside := a.Holds(At(score)); !inside {
				continue
			}
			for _, scores := range ranges {
				if scores.Low <= score && score < scores.High {
					holders++
				}
			}
			if found++; holders != 1 {
				t.Fatalf("%d ranges of %+v hold %v", holders, a, At(score))
			}
		}
	}
	require.Greater(t, found, 50_000)
}
