package geo

import (
	"cmp"
	"math"
	"slices"
)

// An Area is a circle or a box around a valid point. Its sizes are in metres.
type Area struct {
	Center Point
	// HalfWidth and HalfHeight are both the radius of a circle.
	HalfWidth, HalfHeight float64
	Box                   bool
}

// Holds reports whether a point is in the area, and if so how far from its center.
// A box's width is measured at the latitude of the point.
func (a Area) Holds(p Point) (distance float64, inside bool) {
	if a.Box && (Distance(Point{p.Lon, a.Center.Lat}, p) > a.HalfHeight || Distance(Point{a.Center.Lon, p.Lat}, p) > a.HalfWidth) {
		return 0, false
	}
	distance = Distance(a.Center, p)
	return distance, a.Box || distance <= a.HalfWidth
}

// A Range is the scores from Low up to, but without, High.
type Range struct{ Low, High float64 }

// Ranges returns a few ranges that don't overlap and that hold the score of every point in the area.
//
// An unsorted search shows their order, and clients' tests have come to rely on Redis's:
// the center's cell, and then its eight neighbours. Any cell beyond those comes last.
func (a Area) Ranges() []Range {
	level := a.level()
	size, center := int64(1)<<level, a.Center.cell(level)
	lon, lat := a.reach()
	low, high := Point{a.Center.Lon - lon, a.Center.Lat - lat}.cell(level), Point{a.Center.Lon + lon, a.Center.Lat + lat}.cell(level)

	var columns []int64
	for x := low.x; x <= min(high.x, low.x+size-1); x++ {
		columns = append(columns, x&(size-1))
	}
	if low.x < 0 || high.x >= size {
		columns = append(columns, size)
	}
	var cells []cell
	for y := max(low.y, 0); y <= min(high.y, size); y++ {
		for _, x := range columns {
			cells = append(cells, cell{x, y})
		}
	}

	order := []cell{{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}}
	moved := func(from, by int64) int64 {
		if by == 0 {
			return from
		}
		return (from + by) & (size - 1)
	}
	for i, by := range order {
		order[i] = cell{moved(center.x, by.x), moved(center.y, by.y)}
	}
	slices.SortStableFunc(cells, func(a, b cell) int { return cmp.Compare(uint(slices.Index(order, a)), uint(slices.Index(order, b))) })

	ranges, shift := make([]Range, len(cells)), 2*(finest-level)
	for i, c := range cells {
		ranges[i] = Range{float64(c.hash() << shift), float64((c.hash() + 1) << shift)}
	}
	return ranges
}

// reach returns no less than the degrees by which a point in the area can differ from the center.
func (a Area) reach() (lon, lat float64) {
	const margin = 1e-9 // for rounding
	lat = min(a.HalfHeight/earthRadius/degree, 180) + margin
	// Degrees of longitude are shortest at the latitude that is nearest to a pole.
	nearest := min(math.Abs(a.Center.Lat)+lat, maxLatitude)
	sine := math.Sin(min(a.HalfWidth/earthRadius, math.Pi)/2) / math.Cos(radians(nearest))
	return 2*math.Asin(min(sine, 1))/degree + margin, lat
}

// level picks the grid that Redis searches: one whose cells are about as large as the area.
func (a Area) level() int {
	const halfEquator = 20037726.37
	radius := a.HalfWidth
	if a.Box {
		radius = math.Hypot(a.HalfWidth, a.HalfHeight)
	}
	level, fromEquator := finest, math.Abs(a.Center.Lat)
	if radius > 0 {
		for level = -1; radius < halfEquator; radius *= 2 {
			level++
		}
		for _, narrower := range [...]float64{66, 80} {
			if fromEquator > narrower {
				level--
			}
		}
		level = min(max(level, 1), finest)
	}
	if level > 1 && !a.withinNeighbours(level) {
		level--
	}
	return level
}

// withinNeighbours estimates whether the center's cell and those around it cover the area.
// At the map's edge a neighbour is on the far side, and so covers nothing.
func (a Area) withinNeighbours(level int) bool {
	lat := a.HalfHeight / earthRadius / degree
	lon := a.HalfWidth / earthRadius / math.Cos(radians(math.Abs(a.Center.Lat)+lat)) / degree
	covers := func(angle, reach, limit float64) bool {
		at, last := index(angle, limit, level), int64(1)<<level-1
		return edge((at-1)&last, limit, level) <= angle-reach && angle+reach <= edge((at+1)&last+1, limit, level)
	}
	return covers(a.Center.Lon, lon, maxLongitude) && covers(a.Center.Lat, lat, maxLatitude)
}
