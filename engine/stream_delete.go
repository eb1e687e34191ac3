package engine

import (
	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/text"
)

func xdel(c *Call) error {
	s, err := c.findStream(c.Args[1])
	if s == nil {
		return c.zeroUnless(err)
	}
	ids, err := appendIDs(make([]stream.ID, 0, 8), c.Args[2:])
	if err != nil {
		return err
	}
	before := s.Len()
	for _, id := range ids {
		s.Delete(id)
	}
	if s.Len() < before {
		c.changed(c.Args[1], "xdel")
	}
	c.Reply.Int(int64(before - s.Len()))
	return nil
}

// A refPolicy says how a removal treats the groups that still need an entry. It is empty for the default, keepRefs.
type refPolicy string

const (
	// keepRefs leaves the entry pending where it is.
	keepRefs refPolicy = "keepref"
	// deleteRefs makes it pending nowhere.
	deleteRefs refPolicy = "delref"
	// onlyAcked keeps the entry until every group has read and acknowledged it.
	onlyAcked refPolicy = "acked"
)

// parse reports whether argument i is the first to name a policy.
func (p *refPolicy) parse(c *Call, i int) bool {
	for _, named := range [...]refPolicy{keepRefs, deleteRefs, onlyAcked} {
		if *p == "" && c.Is(i, string(named)) {
			*p = named
			return true
		}
	}
	return false
}

// forgetEverywhere acknowledges entries in every group of the command's stream, and reports whether any was pending.
func (c *Call) forgetEverywhere(s *stream.Stream, ids []stream.ID) (changed bool) {
	var pending []stream.ID
	for g := range s.Groups() {
		pending = pending[:0]
		for _, id := range ids {
			if g.Acknowledge(id) {
				pending, changed = append(pending, id), true
			}
		}
		c.recordIDs(pending, word("XACK"), c.Args[1], word(g.Name()))
	}
	return changed
}

// What XDELEX and XACKDEL answer for an ID.
const (
	entryMissing = -1
	entryDeleted = 1
	entryNeeded  = 2
)

// A deletion holds the arguments of XDELEX or XACKDEL, and the outcome so far.
type deletion struct {
	refs refPolicy
	ids  []stream.ID
	// stream is nil if the key is missing.
	stream  *stream.Stream
	deleted []stream.ID
}

// parseDeletion reads the options from argument i on, in any order, and finds the stream.
func parseDeletion(c *Call, i int) (d deletion, err error) {
	const badCount Error = "ERR Number of IDs must be a positive integer"
	var ids [][]byte
	for ; i < len(c.Args); i++ {
		if d.refs.parse(c, i) {
			continue
		}
		if !c.Is(i, "ids") || i+1 == len(c.Args) {
			return d, ErrSyntax
		}
		count, err := c.atLeast(i+1, 1, badCount)
		if err != nil {
			return d, err
		}
		if ids = c.Args[i+2:]; count > int64(len(ids)) {
			return d, Error("ERR The `numids` parameter must match the number of arguments")
		}
		ids, i = ids[:count], i+1+int(count)
	}
	if ids == nil {
		return d, Error("ERR IDS option is required")
	}
	if d.stream, err = c.findStream(c.Args[1]); err == nil {
		d.ids, err = appendIDs(nil, ids)
	}
	return d, err
}

// try deletes an entry if the policy allows.
func (d *deletion) try(id stream.ID) (outcome int64) {
	if _, exists := d.stream.Get(id); !exists {
		return entryMissing
	}
	if d.refs == onlyAcked && d.stream.Needed(id) {
		return entryNeeded
	}
	d.stream.Delete(id)
	d.deleted = append(d.deleted, id)
	return entryDeleted
}

// finish applies DELREF to the IDs that were tried, and announces the change. Amended tells that a group has changed already.
func (d *deletion) finish(c *Call, tried []stream.ID, amended bool) {
	if d.refs == deleteRefs && c.forgetEverywhere(d.stream, tried) {
		amended = true
	}
	c.recordIDs(d.deleted, word("XDEL"), c.Args[1])
	if len(d.deleted) > 0 {
		c.changed(c.Args[1], "xdel")
	} else if amended {
		c.amended(c.Args[1], "")
	}
}

func (d *deletion) replyAllMissing(c *Call) {
	c.Reply.Array(len(d.ids))
	for range d.ids {
		c.Reply.Int(entryMissing)
	}
}

func xdelex(c *Call) error {
	d, err := parseDeletion(c, 2)
	if err != nil || d.stream == nil {
		d.replyAllMissing(c)
		return err
	}
	c.Reply.Array(len(d.ids))
	for _, id := range d.ids {
		c.Reply.Int(d.try(id))
	}
	d.finish(c, d.ids, false)
	return nil
}

func xackdel(c *Call) error {
	d, err := parseDeletion(c, 3)
	if err != nil || d.stream == nil || d.stream.Group(text.String(c.Args[2])) == nil {
		d.replyAllMissing(c)
		return err
	}
	g := d.stream.Group(text.String(c.Args[2]))
	var acknowledged []stream.ID
	c.Reply.Array(len(d.ids))
	for _, id := range d.ids {
		if g.Acknowledge(id) {
			acknowledged = append(acknowledged, id)
			c.Reply.Int(max(d.try(id), entryDeleted)) // one that was pending counts as deleted, whoever did that
		} else {
			c.Reply.Int(entryMissing)
		}
	}
	c.recordIDs(acknowledged, word("XACK"), c.Args[1], c.Args[2])
	d.finish(c, acknowledged, len(acknowledged) > 0)
	return nil
}
