package engine

import (
	"cmp"
	"iter"
	"math"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

// fullInfoCount is how many entries of each kind XINFO STREAM FULL shows unless told.
const fullInfoCount = 10

func streamInfoCommands() []Command {
	key := []KeySpec{keyAt(2, Reads)}
	return []Command{{Name: "xinfo", Arity: -2, Summary: "Describes streams and their consumer groups.", Subcommands: []Command{
		{Name: "stream", Arity: -3, Flags: ReadOnly, Keys: key, Run: xinfoStream,
			Syntax: "key [FULL [COUNT count]]", Summary: "Describes a stream, and with FULL its entries, groups and consumers."},
		{Name: "groups", Arity: 3, Flags: ReadOnly, Keys: key, Run: xinfoGroups,
			Syntax: "key", Summary: "Describes each group of a stream."},
		{Name: "consumers", Arity: 4, Flags: ReadOnly, Keys: key, Run: xinfoConsumers,
			Syntax: "key group", Summary: "Describes each consumer of a group."},
	}}}
}

// A streamReport writes the named fields of XINFO's maps.
type streamReport struct {
	*Call
	// limit bounds each list of entries in the full form.
	limit int64
}

func (r streamReport) text(name, value string) {
	r.Reply.BulkString(name)
	r.Reply.BulkString(value)
}

func (r streamReport) number(name string, n int64) { r.numberIf(name, n, true) }

func (r streamReport) numberIf(name string, n int64, known bool) {
	r.Reply.BulkString(name)
	if known {
		r.Reply.Int(n)
	} else {
		r.Reply.Null()
	}
}

func (r streamReport) id(name string, id stream.ID) {
	r.Reply.BulkString(name)
	r.replyID(id)
}

func (r streamReport) entry(name string, entry stream.Entry) {
	r.Reply.BulkString(name)
	if entry.ID.IsZero() {
		r.Reply.Null()
	} else {
		r.replyEntry(entry)
	}
}

func (r streamReport) list(name string, n int) {
	r.Reply.BulkString(name)
	r.Reply.Array(n)
}

// counters writes seven fields.
func (r streamReport) counters(s *stream.Stream) {
	r.number("length", int64(s.Len()))
	r.number("radix-tree-keys", int64(s.Nodes()))
	r.number("radix-tree-nodes", int64(s.Nodes())+1)
	r.id("last-generated-id", s.LastID)
	r.id("max-deleted-entry-id", s.MaxDeletedID)
	r.number("entries-added", s.EntriesAdded)
	r.id("recorded-first-entry-id", s.First().ID)
}

// progress writes three fields.
func (r streamReport) progress(g *stream.Group) {
	r.id("last-delivered-id", g.LastID)
	r.numberIf("entries-read", g.EntriesRead, g.EntriesRead != stream.Unknown)
	lag, known := g.Lag()
	r.numberIf("lag", int64(lag), known)
}

// pending writes two fields.
func (r streamReport) pending(count int, all iter.Seq[stream.Pending], withConsumer bool) {
	r.number("pel-count", int64(count))
	left := int(min(int64(count), r.limit))
	r.list("pending", left)
	for p := range all {
		if withConsumer {
			r.Reply.Array(4)
			r.replyID(p.ID)
			r.Reply.BulkString(p.Consumer.Name())
		} else {
			r.Reply.Array(3)
			r.replyID(p.ID)
		}
		r.Reply.Int(p.DeliveredAt)
		r.Reply.Int(p.Deliveries)
		if left--; left == 0 {
			break
		}
	}
}

func (r streamReport) brief(s *stream.Stream) {
	r.Reply.Map(10)
	r.counters(s)
	r.number("groups", int64(s.GroupCount()))
	r.entry("first-entry", s.First())
	r.entry("last-entry", s.Last())
}

func (r streamReport) full(s *stream.Stream) {
	r.Reply.Map(9)
	r.counters(s)
	r.Reply.BulkString("entries")
	r.replyEntries(s.After(stream.ID{}, r.limit))
	r.list("groups", s.GroupCount())
	for g := range s.Groups() {
		r.Reply.Map(7)
		r.text("name", g.Name())
		r.progress(g)
		r.pending(g.PendingCount(), g.PendingFrom(stream.ID{}), true)
		r.list("consumers", g.ConsumerCount())
		for consumer := range g.Consumers() {
			r.Reply.Map(5)
			r.text("name", consumer.Name())
			r.number("seen-time", consumer.SeenAt)
			r.number("active-time", consumer.ActiveAt)
			r.pending(consumer.PendingCount(), consumer.PendingFrom(stream.ID{}), false)
		}
	}
}

func xinfoStream(c *Call) error {
	s, err := c.existingStream(c.Args[2])
	if err != nil {
		return err
	}
	r := streamReport{Call: c, limit: fullInfoCount}
	switch {
	case len(c.Args) == 3:
		r.brief(s)
	case len(c.Args) == 4 && c.Is(3, "full"):
		r.full(s)
	case len(c.Args) == 6 && c.Is(3, "full") && c.Is(4, "count"):
		count, err := c.Int(5)
		if err != nil {
			return err
		}
		if count >= 0 {
			r.limit = cmp.Or(count, math.MaxInt64)
		}
		r.full(s)
	default:
		return c.SubcommandSyntaxError()
	}
	return nil
}

func xinfoGroups(c *Call) error {
	s, err := c.existingStream(c.Args[2])
	if err != nil {
		return err
	}
	r := streamReport{Call: c}
	c.Reply.Array(s.GroupCount())
	for g := range s.Groups() {
		c.Reply.Map(6)
		r.text("name", g.Name())
		r.number("consumers", int64(g.ConsumerCount()))
		r.number("pending", int64(g.PendingCount()))
		r.progress(g)
	}
	return nil
}

func xinfoConsumers(c *Call) error {
	g, err := c.subcommandGroup(errNoSuchKey)
	if err != nil {
		return err
	}
	r := streamReport{Call: c}
	c.Reply.Array(g.ConsumerCount())
	for consumer := range g.Consumers() {
		c.Reply.Map(4)
		r.text("name", consumer.Name())
		r.number("pending", int64(consumer.PendingCount()))
		r.number("idle", max(c.now()-consumer.SeenAt, 0))
		inactive := int64(stream.Never)
		if consumer.ActiveAt != stream.Never {
			inactive = max(c.now()-consumer.ActiveAt, 0)
		}
		r.number("inactive", inactive)
	}
	return nil
}
