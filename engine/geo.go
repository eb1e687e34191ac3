package engine

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/engine/internal/geo"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

const unitSyntax = "M|KM|FT|MI"

// geoCommands keep places in a sorted set, with their geohashes as scores.
func geoCommands() []Command {
	const members = "key [member [member ...]]"
	return []Command{
		{Name: "geoadd", Arity: -5, Flags: Write | DenyOOM, Keys: firstKey(Writes), Run: geoadd,
			Syntax: "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]", Summary: "Adds places to a sorted set, or moves them."},
		{Name: "geopos", Arity: -2, Flags: ReadOnly, Keys: firstKey(Reads), Run: geopos,
			Syntax: members, Summary: "Returns the longitude and latitude of some members."},
		{Name: "geohash", Arity: -2, Flags: ReadOnly, Keys: firstKey(Reads), Run: geohash,
			Syntax: members, Summary: "Returns the standard geohash of some members."},
		{Name: "geodist", Arity: -4, Flags: ReadOnly, Keys: firstKey(Reads), Run: geodist,
			Syntax: "key member1 member2 [" + unitSyntax + "]", Summary: "Returns the distance between two members."},
	}
}

// pointArg reads a longitude and a latitude from position i on.
func (c *Call) pointArg(i int) (p geo.Point, err error) {
	if p.Lon, err = c.float(i); err == nil {
		p.Lat, err = c.float(i + 1)
	}
	if err == nil && !p.Valid() {
		pair := fmt.Sprintf("%f,%f", p.Lon, p.Lat)
		err = Error("ERR invalid longitude,latitude pair " + strings.NewReplacer("+Inf", "inf", "Inf", "inf").Replace(pair))
	}
	return p, err
}

// unitArg returns the metres in the unit that argument i names.
func (c *Call) unitArg(i int) (float64, error) {
	switch {
	case c.Is(i, "m"):
		return 1, nil
	case c.Is(i, "km"):
		return 1000, nil
	case c.Is(i, "ft"):
		return 0.3048, nil
	case c.Is(i, "mi"):
		return 1609.34, nil
	}
	return 0, Error("ERR unsupported unit provided. please use M, KM, FT, MI")
}

// pointOf finds a member of z, which may be nil.
func pointOf(z *zset.Set, member []byte) (p geo.Point, found bool) {
	score, found := z.Score(text.String(member))
	return geo.At(score), found
}

func (c *Call) replyPoint(p geo.Point) {
	c.Reply.Array(2)
	for _, angle := range [...]float64{p.Lon, p.Lat} {
		c.engine.scratch = strconv.AppendFloat(c.engine.scratch[:0], angle, 'f', 17, 64)
		c.replyDecimal(bytes.TrimSuffix(bytes.TrimRight(c.engine.scratch, "0"), word(".")))
	}
}

func (c *Call) replyDistance(distance float64) {
	c.engine.scratch = strconv.AppendFloat(c.engine.scratch[:0], distance, 'f', 4, 64)
	c.Reply.Bulk(c.engine.scratch)
}

func geoadd(c *Call) error {
	var options zaddOptions
	first := 2
	for first < len(c.Args) && (c.Is(first, "nx") || c.Is(first, "xx") || c.Is(first, "ch")) {
		options.take(c, first)
		first++
	}
	if rest := len(c.Args) - first; rest == 0 || rest%3 != 0 || options.nx && options.xx {
		return ErrSyntax
	}
	scores := make([]float64, 0, 8)
	for i := first; i < len(c.Args); i += 3 {
		p, err := c.pointArg(i)
		if err != nil {
			return err
		}
		scores = append(scores, p.Score())
	}
	z, err := findOrNew(c, c.Args[1], zset.New)
	if err == nil {
		options.putScores(c, z, scores, first+2, 3)
	}
	return err
}

// eachPlace replies with an array that has an element for each member that the call names.
func eachPlace(c *Call, write func(geo.Point), writeMissing func()) error {
	z, err := findAs[*zset.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		if p, found := pointOf(z, member); found {
			write(p)
		} else {
			writeMissing()
		}
	}
	return nil
}

func geopos(c *Call) error { return eachPlace(c, c.replyPoint, c.Reply.NullArray) }

func geohash(c *Call) error {
	return eachPlace(c, func(p geo.Point) { c.Reply.BulkString(p.Geohash()) }, c.Reply.Null)
}

func geodist(c *Call) (err error) {
	unit := 1.0
	if len(c.Args) > 5 {
		return ErrSyntax
	} else if len(c.Args) == 5 {
		if unit, err = c.unitArg(4); err != nil {
			return err
		}
	}
	z, err := findAs[*zset.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	a, foundA := pointOf(z, c.Args[2])
	if b, foundB := pointOf(z, c.Args[3]); foundA && foundB {
		c.replyDistance(geo.Distance(a, b) / unit)
	} else {
		c.Reply.Null()
	}
	return nil
}
