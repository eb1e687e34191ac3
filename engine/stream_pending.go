package engine

import (
	"iter"

	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/text"
)

func streamPendingCommands() []Command {
	return []Command{
		{Name: "xack", Arity: -4, Flags: Write | Fast, Keys: firstKey(Writes), Run: xack,
			Syntax: "key group id [id ...]", Summary: "Marks a group's pending entries as done."},
		{Name: "xpending", Arity: -3, Flags: ReadOnly, Keys: firstKey(Reads), Run: xpending,
			Syntax:  "key group [[IDLE min-idle-time] start end count [consumer]]",
			Summary: "Sums up or lists the entries that a group has delivered and that aren't acknowledged."},
	}
}

func xack(c *Call) error {
	g, err := c.findGroup(c.Args[1], c.Args[2])
	if g.Group == nil {
		return c.zeroUnless(err)
	}
	ids, err := appendIDs(make([]stream.ID, 0, 8), c.Args[3:])
	if err != nil {
		return err
	}
	before := g.PendingCount()
	for _, id := range ids {
		g.Acknowledge(id)
	}
	if g.PendingCount() < before {
		c.amended(g.key, "")
	}
	c.Reply.Int(int64(before - g.PendingCount()))
	return nil
}

// idleFor reports whether a delivery is at least that many milliseconds old.
// No minimum is met even by one that a clock set back has left in the future.
func (c *Call) idleFor(p stream.Pending, minimum int64) bool {
	return minimum <= 0 || c.now()-p.DeliveredAt >= minimum
}

// A pendingQuery holds the arguments of XPENDING's long form.
type pendingQuery struct {
	minIdle, count int64
	from, to       stream.ID
	// consumerAt is the position of the consumer's name, which may be past the last argument.
	consumerAt int
}

func parsePendingQuery(c *Call) (q pendingQuery, err error) {
	if len(c.Args) < 6 || len(c.Args) > 9 {
		return q, ErrSyntax
	}
	i := 3
	if c.Is(i, "idle") {
		if q.minIdle, err = c.Int(i + 1); err != nil {
			return q, err
		}
		if i += 2; i+3 > len(c.Args) {
			return q, ErrSyntax
		}
	}
	q.consumerAt = i + 3
	if q.count, err = c.Int(i + 2); err == nil {
		q.from, q.to, err = parseInterval(c.Args[i], c.Args[i+1])
	}
	return q, err
}

func (q pendingQuery) among(c *Call, candidates iter.Seq[stream.Pending]) (found []stream.Pending) {
	for p := range candidates {
		if q.to.Less(p.ID) || int64(len(found)) >= q.count {
			break
		}
		if c.idleFor(p, q.minIdle) {
			found = append(found, p)
		}
	}
	return found
}

func xpending(c *Call) error {
	if len(c.Args) == 3 {
		return summarizePending(c)
	}
	q, err := parsePendingQuery(c)
	if err != nil {
		return err
	}
	g, err := c.existingGroup()
	if err != nil {
		return err
	}
	var found []stream.Pending
	if q.consumerAt == len(c.Args) {
		found = q.among(c, g.PendingFrom(q.from))
	} else if consumer := g.Consumer(text.String(c.Args[q.consumerAt])); consumer != nil {
		found = q.among(c, consumer.PendingFrom(q.from))
	}
	c.Reply.Array(len(found))
	for _, p := range found {
		c.Reply.Array(4)
		c.replyID(p.ID)
		c.Reply.BulkString(p.Consumer.Name())
		c.Reply.Int(max(c.now()-p.DeliveredAt, 0))
		c.Reply.Int(p.Deliveries)
	}
	return nil
}

func summarizePending(c *Call) error {
	g, err := c.existingGroup()
	if err != nil {
		return err
	}
	c.Reply.Array(4)
	c.Reply.Int(int64(g.PendingCount()))
	if g.PendingCount() == 0 {
		c.Reply.Null()
		c.Reply.Null()
		c.Reply.NullArray()
		return nil
	}
	least, greatest := g.PendingBounds()
	c.replyID(least)
	c.replyID(greatest)
	var owing []*stream.Consumer
	for consumer := range g.Consumers() {
		if consumer.PendingCount() > 0 {
			owing = append(owing, consumer)
		}
	}
	c.Reply.Array(len(owing))
	for _, consumer := range owing {
		c.Reply.Array(2)
		c.Reply.BulkString(consumer.Name())
		c.Reply.Bulk(c.digits(int64(consumer.PendingCount())))
	}
	return nil
}
