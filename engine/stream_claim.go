package engine

import (
	"math"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

const (
	// scanFactor is how many pending entries XAUTOCLAIM looks at for each that it may return.
	scanFactor = 10
	// maxAutoclaim is the greatest COUNT that Redis takes.
	maxAutoclaim = math.MaxInt64 / 16
)

func streamClaimCommands() []Command {
	return []Command{
		{Name: "xclaim", Arity: -6, Flags: Write | Fast, Keys: firstKey(Writes), Run: xclaim,
			Syntax: "key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-time-milliseconds] " +
				"[RETRYCOUNT count] [FORCE] [JUSTID] [LASTID lastid]",
			Summary: "Hands the named pending entries to a consumer, if they have been idle long enough."},
		{Name: "xautoclaim", Arity: -6, Flags: Write | Fast, Keys: firstKey(Writes), Run: xautoclaim,
			Syntax:  "key group consumer min-idle-time start [COUNT count] [JUSTID]",
			Summary: "Scans a group's pending entries and hands the idle ones to a consumer."},
	}
}

// A claim holds the terms on which XCLAIM or XAUTOCLAIM takes entries over, and the outcome so far.
type claim struct {
	visit
	minIdle int64
	// at is the time of delivery.
	at int64
	// deliveries, unless negative, replaces each entry's count of deliveries.
	deliveries    int64
	force, justID bool
	lastID        stream.ID

	// taken are now the consumer's. dropped were pending, though deleted from the stream.
	taken, dropped []stream.ID
}

func newClaim(c *Call, badIdleTime Error) (claim, error) {
	minIdle, err := c.atLeast(4, math.MinInt64, badIdleTime)
	return claim{minIdle: minIdle, at: c.now(), deliveries: -1}, err
}

// try settles one entry.
func (cl *claim) try(c *Call, id stream.ID) {
	p, pending := cl.Pending(id)
	_, exists := cl.stream.Get(id)
	switch {
	case pending && !exists:
		cl.Acknowledge(id)
		cl.dropped, cl.worked = append(cl.dropped, id), true
	case pending && c.idleFor(p, cl.minIdle):
		cl.take(c, id, p.Deliveries)
	case !pending && exists && cl.force:
		cl.take(c, id, 1)
	default:
		return
	}
	c.amended(cl.key, "")
}

func (cl *claim) take(c *Call, id stream.ID, deliveries int64) {
	if cl.deliveries >= 0 {
		deliveries = cl.deliveries
	} else if !cl.justID {
		deliveries = oneMore(deliveries)
	}
	if c.Session.Replays {
		cl.consumer.SeenAt = cl.at
	}
	cl.consumer.ActiveAt = cl.consumer.SeenAt
	cl.deliver(c, id, cl.at, deliveries)
	cl.taken = append(cl.taken, id)
}

func (cl *claim) finish(c *Call) {
	c.recordIDs(cl.dropped, word("XACK"), cl.key, word(cl.Name()))
	cl.end(c)
}

func (cl *claim) settled() int { return len(cl.taken) + len(cl.dropped) }

func (cl *claim) replyTaken(c *Call) {
	if cl.justID {
		c.replyIDs(cl.taken)
		return
	}
	c.Reply.Array(len(cl.taken))
	for _, id := range cl.taken {
		entry, _ := cl.stream.Get(id)
		c.replyEntry(entry)
	}
}

func (c *Call) replyIDs(ids []stream.ID) {
	c.Reply.Array(len(ids))
	for _, id := range ids {
		c.replyID(id)
	}
}

// parseOptions reads XCLAIM's options from argument i on.
func (cl *claim) parseOptions(c *Call, i int) (err error) {
	for ; i < len(c.Args) && err == nil; i++ {
		switch valued := i+1 < len(c.Args); {
		case c.Is(i, "force"):
			cl.force = true
		case c.Is(i, "justid"):
			cl.justID = true
		case valued && c.Is(i, "idle"):
			i++
			var idle int64
			idle, err = c.atLeast(i, math.MinInt64, "ERR Invalid IDLE option argument for XCLAIM")
			cl.at = c.now() - max(idle, 0)
		case valued && c.Is(i, "time"):
			i++
			cl.at, err = c.atLeast(i, math.MinInt64, "ERR Invalid TIME option argument for XCLAIM")
		case valued && c.Is(i, "retrycount"):
			i++
			cl.deliveries, err = c.atLeast(i, math.MinInt64, "ERR Invalid RETRYCOUNT option argument for XCLAIM")
		case valued && c.Is(i, "lastid"):
			i++
			cl.lastID, err = parseID(c.Args[i])
		default:
			err = Error("ERR Unrecognized XCLAIM option " + quoted(c.Args[i]))
		}
	}
	// The client's clock may differ from ours, so an impossible time is no error.
	if !c.Session.Replays && (cl.at < 0 || cl.at > c.now()) {
		cl.at = c.now()
	}
	return err
}

func xclaim(c *Call) error {
	g, err := c.existingGroup()
	if err != nil {
		return err
	}
	cl, err := newClaim(c, "ERR Invalid min-idle-time argument for XCLAIM")
	if err != nil {
		return err
	}
	ids, _ := appendIDs(nil, c.Args[5:]) // the first argument that is no ID begins the options
	if err := cl.parseOptions(c, 5+len(ids)); err != nil {
		return err
	}
	cl.visit = c.visit(g, c.Args[3])
	if c.Session.Replays && len(ids) == 1 && ids[0].IsZero() { // see visit
		cl.consumer.SeenAt, cl.consumer.ActiveAt, cl.worked = cl.at, cl.deliveries, true
	}
	advanced := g.LastID.Less(cl.lastID)
	if advanced {
		g.SkipTo(cl.lastID)
	}
	for _, id := range ids {
		cl.try(c, id)
	}
	if advanced && (!c.Session.Replays || !cl.delivered) { // a replayed read ends with its own progress
		cl.worked = true
		c.recordProgress(g)
		c.amended(g.key, "")
	}
	cl.finish(c)
	cl.replyTaken(c)
	return nil
}

// parseScan reads XAUTOCLAIM's arguments from its start on.
func (cl *claim) parseScan(c *Call) (start stream.ID, count int64, err error) {
	const badCount Error = "ERR COUNT must be > 0"
	count = 100
	start, err = parseStart(c.Args[5])
	for i := 6; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "justid"):
			cl.justID = true
		case c.Is(i, "count") && i+1 < len(c.Args):
			i++
			if count, err = c.atLeast(i, 1, badCount); count > maxAutoclaim {
				err = badCount
			}
		default:
			err = ErrSyntax
		}
	}
	return start, count, err
}

func xautoclaim(c *Call) error {
	cl, err := newClaim(c, "ERR Invalid min-idle-time argument for XAUTOCLAIM")
	if err != nil {
		return err
	}
	start, count, err := cl.parseScan(c)
	if err != nil {
		return err
	}
	g, err := c.existingGroup()
	if err != nil {
		return err
	}
	cl.visit = c.visit(g, c.Args[3])
	cursor, more := g.NextPending(start)
	for looks := count * scanFactor; more && looks > 0 && int64(cl.settled()) < count; looks-- {
		cl.try(c, cursor)
		if cursor, more = cursor.Next(); more {
			cursor, more = g.NextPending(cursor)
		}
	}
	cl.finish(c)
	c.Reply.Array(3)
	c.replyID(cursor)
	cl.replyTaken(c)
	c.replyIDs(cl.dropped)
	return nil
}
