package engine

import (
	"github.com/tandemkv/tandem/engine/internal/geo"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// A centerKind says how a search names its center. Its value is the number of arguments that this takes.
type centerKind int

const (
	noCenter centerKind = iota
	memberCenter
	pointCenter
)

// A geoQuery is one call of GEOSEARCH, GEORADIUS or their kin. The command's declaration gives the first fields.
type geoQuery struct {
	// source and target are the positions of the keys. Without a target the places are the reply.
	source, target int
	// fixed is set for the old commands, whose center and radius follow the key without a keyword.
	fixed centerKind

	set    *zset.Set // nil if the key is missing
	center centerKind
	area   geo.Area
	// unit is in metres, and 0 until the area has a size.
	unit float64
	// direction is 1 for the nearest first, -1 for the farthest, and 0 for no order.
	direction                         int
	count                             int64
	takesAny, storesDistance          bool
	withDistance, withHash, withPoint bool
}

// details counts what the reply has of a place besides its name.
func (q *geoQuery) details() (n int) {
	for _, wanted := range [...]bool{q.withDistance, q.withHash, q.withPoint} {
		if wanted {
			n++
		}
	}
	return n
}

func (q *geoQuery) parse(c *Call) error {
	i := q.source + 1
	if q.fixed != noCenter {
		if err := q.takeCenter(c, i, q.fixed); err != nil {
			return err
		}
		i += int(q.fixed)
		// Without a key that could hold the member, Redis doesn't look at the radius.
		if err := q.takeSize(c, i, false); err != nil && (q.set != nil || q.fixed == pointCenter) {
			return err
		}
		i += 2
	}
	for i < len(c.Args) {
		operands, err := q.take(c, i)
		if err != nil {
			return err
		}
		i += 1 + operands
	}
	const noDetails = " is not compatible with WITHDIST, WITHHASH and WITHCOORD options"
	switch modern := q.fixed == noCenter; {
	case q.target != 0 && q.details() > 0 && modern:
		return Error("ERR GEOSEARCHSTORE" + noDetails)
	case q.target != 0 && q.details() > 0:
		return Error("ERR STORE option in GEORADIUS" + noDetails)
	case q.center == noCenter:
		return Error("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for " + string(c.Args[0]))
	case q.unit == 0 && modern:
		return Error("ERR exactly one of BYRADIUS and BYBOX can be specified for " + string(c.Args[0]))
	case q.takesAny && q.count == 0:
		return Error("ERR the ANY argument requires COUNT argument")
	}
	return nil
}

// take reads the option at position i, and returns how many arguments after it were part of it.
func (q *geoQuery) take(c *Call, i int) (operands int, err error) {
	left := len(c.Args) - i - 1
	switch {
	case c.Is(i, "withdist"):
		q.withDistance = true
	case c.Is(i, "withhash"):
		q.withHash = true
	case c.Is(i, "withcoord"):
		q.withPoint = true
	case c.Is(i, "any"):
		q.takesAny = true
	case c.Is(i, "asc"):
		q.direction = 1
	case c.Is(i, "desc"):
		q.direction = -1
	case c.Is(i, "count") && left > 0:
		if q.count, err = c.Int(i + 1); err == nil && q.count <= 0 {
			err = Error("ERR COUNT must be > 0")
		}
		return 1, err
	case q.fixed == noCenter:
		return q.takeModern(c, i, left)
	case (c.Is(i, "store") || c.Is(i, "storedist")) && left > 0 && c.Command.Flags&Write != 0:
		q.target, q.storesDistance = i+1, c.Is(i, "storedist")
		return 1, nil
	default:
		return 0, ErrSyntax
	}
	return 0, nil
}

// takeModern is take for the options that only GEOSEARCH and GEOSEARCHSTORE have.
func (q *geoQuery) takeModern(c *Call, i, left int) (operands int, err error) {
	switch {
	case c.Is(i, "storedist") && q.target != 0:
		q.storesDistance = true
		return 0, nil
	case c.Is(i, "frommember") && left >= 1 && q.center != pointCenter:
		return 1, q.takeCenter(c, i+1, memberCenter)
	case c.Is(i, "fromlonlat") && left >= 2 && q.center != memberCenter:
		return 2, q.takeCenter(c, i+1, pointCenter)
	case c.Is(i, "byradius") && left >= 2 && !q.area.Box:
		return 2, q.takeSize(c, i+1, false)
	case c.Is(i, "bybox") && left >= 3 && (q.area.Box || q.unit == 0):
		return 3, q.takeSize(c, i+1, true)
	}
	return 0, ErrSyntax
}

func (q *geoQuery) takeCenter(c *Call, i int, kind centerKind) (err error) {
	if q.center = kind; kind == pointCenter {
		q.area.Center, err = c.pointArg(i)
		return err
	}
	var found bool
	if q.area.Center, found = pointOf(q.set, c.Args[i]); !found && q.set != nil {
		return Error("ERR could not decode requested zset member")
	}
	return nil
}

// takeSize reads a radius, or a width and a height, and then their unit.
func (q *geoQuery) takeSize(c *Call, i int, box bool) (err error) {
	names, negative, share := []Error{"radius"}, Error("ERR radius cannot be negative"), 1.0
	if box {
		names, negative, share = []Error{"width", "height"}, "ERR height or width cannot be negative", 0.5
	}
	var sizes [2]float64
	for n, name := range names {
		var ok bool
		if sizes[n], ok = text.ParseFloat(c.Args[i+n]); !ok {
			return "ERR need numeric " + name
		}
	}
	if min(sizes[0], sizes[1]) < 0 {
		return negative
	}
	q.unit, err = c.unitArg(i + len(names))
	q.area.Box, q.area.HalfWidth, q.area.HalfHeight = box, sizes[0]*q.unit*share, sizes[len(names)-1]*q.unit*share
	return err
}
