package engine

import (
	"cmp"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/geo"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

func geoSearchCommands() []Command {
	const (
		radius   = " radius <" + unitSyntax + ">"
		order    = " [ASC|DESC] [COUNT count [ANY]]"
		details  = " [WITHCOORD] [WITHDIST] [WITHHASH]"
		store    = " [STORE key|STOREDIST key]"
		byPoint  = "key longitude latitude" + radius + order + details
		byMember = "key member" + radius + order + details
		area     = " <FROMMEMBER member|FROMLONLAT longitude latitude> <BYRADIUS" + radius + "|BYBOX width height <" + unitSyntax + ">>" + order
	)
	source := firstKey(Reads)
	withTarget := func(options int) []KeySpec {
		return []KeySpec{keyAt(1, Reads), {Access: Writes, Find: func(args [][]byte) []int { return geoTarget(args, options) }}}
	}
	return []Command{
		{Name: "geosearch", Arity: -7, Flags: ReadOnly, Keys: source, Run: geoQuery{source: 1}.run,
			Syntax: "key" + area + details, Summary: "Returns the members within a circle or a box."},
		{Name: "geosearchstore", Arity: -8, Flags: Write | DenyOOM, Keys: []KeySpec{keyAt(1, Writes), keyAt(2, Reads)}, Run: geoQuery{source: 2, target: 1}.run,
			Syntax: "destination source" + area + " [STOREDIST]", Summary: "Stores the members within a circle or a box, with their places or their distances."},
		{Name: "georadius", Arity: -6, Flags: Write | DenyOOM, Keys: withTarget(6), Run: geoQuery{source: 1, fixed: pointCenter}.run,
			Syntax: byPoint + store, Summary: "Is the old form of GEOSEARCH and GEOSEARCHSTORE, around a point."},
		{Name: "georadius_ro", Arity: -6, Flags: ReadOnly, Keys: source, Run: geoQuery{source: 1, fixed: pointCenter}.run,
			Syntax: byPoint, Summary: "Is GEORADIUS without STORE."},
		{Name: "georadiusbymember", Arity: -5, Flags: Write | DenyOOM, Keys: withTarget(5), Run: geoQuery{source: 1, fixed: memberCenter}.run,
			Syntax: byMember + store, Summary: "Is the old form of GEOSEARCH and GEOSEARCHSTORE, around a member."},
		{Name: "georadiusbymember_ro", Arity: -5, Flags: ReadOnly, Keys: source, Run: geoQuery{source: 1, fixed: memberCenter}.run,
			Syntax: byMember, Summary: "Is GEORADIUSBYMEMBER without STORE."},
	}
}

// geoTarget finds the key that GEORADIUS stores to, which is the last one named among its options.
func geoTarget(args [][]byte, options int) (positions []int) {
	for i := options; i+1 < len(args); i++ {
		if text.Is(args[i], "store") || text.Is(args[i], "storedist") {
			i++
			positions = append(positions[:0], i)
		}
	}
	return positions
}

// A place is a member that a search has found. Its distance is in the search's unit.
type place struct {
	zset.Entry
	distance float64
}

func (q geoQuery) run(c *Call) (err error) {
	if it := c.read(c.Args[q.source]); it != nil {
		if q.set, err = valueAs[*zset.Set](it); err != nil {
			return err
		}
	}
	if err := q.parse(c); err != nil {
		return err
	}
	places := q.search()
	if q.count > 0 && !q.takesAny && q.direction == 0 {
		q.direction = 1
	}
	if q.direction != 0 {
		slices.SortStableFunc(places, func(a, b place) int { return q.direction * cmp.Compare(a.distance, b.distance) })
	}
	if q.count > 0 {
		places = places[:min(q.count, int64(len(places)))]
	}
	if q.target != 0 {
		q.store(c, places)
	} else {
		q.reply(c, places)
	}
	return nil
}

func (q *geoQuery) search() (places []place) {
	if q.set == nil {
		return nil
	}
	for _, scores := range q.area.Ranges() {
		span := zset.Span{From: q.set.CountBelow(scores.Low, false), To: q.set.CountBelow(scores.High, false)}
		for e := range q.set.Range(span, false) {
			if distance, inside := q.area.Holds(geo.At(e.Score)); inside {
				if places = append(places, place{e, distance / q.unit}); q.takesAny && int64(len(places)) == q.count {
					return places
				}
			}
		}
	}
	return places
}

func (q *geoQuery) reply(c *Call, places []place) {
	details := q.details()
	c.Reply.Array(len(places))
	for _, p := range places {
		if details > 0 {
			c.Reply.Array(1 + details)
		}
		c.Reply.BulkString(p.Member)
		if q.withDistance {
			c.replyDistance(p.distance)
		}
		if q.withHash {
			c.Reply.Int(int64(p.Score))
		}
		if q.withPoint {
			c.replyPoint(geo.At(p.Score))
		}
	}
}

// store gives the result as its effect, since another server's sines may differ in the last bit.
func (q *geoQuery) store(c *Call, places []place) {
	key, entries := c.Args[q.target], make([]zset.Entry, len(places))
	for i, p := range places {
		if entries[i] = p.Entry; q.storesDistance {
			entries[i].Score = geo.ExactDistance(q.area.Center, geo.At(p.Score)) / q.unit
		}
	}
	event := "georadiusstore"
	if q.fixed == noCenter {
		event = "geosearchstore"
	}
	if c.storeResult(key, zset.Of(entries), event); c.propagate != 0 && c.engine.journaled() {
		c.effect(word("DEL"), key)
		for some := range slices.Chunk(entries, 1024) {
			zadd := [][]byte{word("ZADD"), key}
			for _, e := range some {
				zadd = append(zadd, AppendDouble(nil, e.Score), word(e.Member))
			}
			c.effect(zadd...)
		}
	}
	c.Reply.Int(int64(len(entries)))
}
