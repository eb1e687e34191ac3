package engine

import (
	"cmp"
	"math"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

func streamCommands() []Command {
	const trimming = "<MAXLEN|MINID> [=|~] threshold [LIMIT count]"
	const refs, ids = "[KEEPREF|DELREF|ACKED]", "IDS numids id [id ...]"
	return []Command{
		{Name: "xadd", Arity: -5, Flags: Write | DenyOOM | Fast, Keys: firstKey(Writes), Run: xadd,
			Syntax:  "key [NOMKSTREAM] " + refs + " [" + trimming + "] <*|id> field value [field value ...]",
			Summary: "Appends an entry to a stream, and trims the stream if asked."},
		{Name: "xtrim", Arity: -4, Flags: Write, Keys: firstKey(Writes), Run: xtrim,
			Syntax: "key " + trimming + " " + refs, Summary: "Removes the oldest entries of a stream."},
		{Name: "xlen", Arity: 2, Flags: ReadOnly | Fast, Keys: firstKey(0), Run: xlen,
			Syntax: "key", Summary: "Counts the entries of a stream."},
		{Name: "xrange", Arity: -4, Flags: ReadOnly, Keys: firstKey(Reads), Run: xrange,
			Syntax: "key start end [COUNT count]", Summary: "Returns the entries between two IDs, oldest first."},
		{Name: "xrevrange", Arity: -4, Flags: ReadOnly, Keys: firstKey(Reads), Run: xrevrange,
			Syntax: "key end start [COUNT count]", Summary: "Returns the entries between two IDs, newest first."},
		{Name: "xdel", Arity: -3, Flags: Write | Fast, Keys: firstKey(Writes), Run: xdel,
			Syntax: "key id [id ...]", Summary: "Removes entries from a stream by their IDs."},
		{Name: "xdelex", Arity: -5, Flags: Write | Fast, Keys: firstKey(Writes), Run: xdelex,
			Syntax: "key " + refs + " " + ids, Summary: "Removes entries from a stream, with regard to the groups that need them."},
		{Name: "xackdel", Arity: -6, Flags: Write | Fast, Keys: firstKey(Writes), Run: xackdel,
			Syntax: "key group " + refs + " " + ids, Summary: "Marks a group's pending entries as done, and removes them from the stream."},
		{Name: "xsetid", Arity: -3, Flags: Write | DenyOOM | Fast, Keys: firstKey(Writes), Run: xsetid,
			Syntax:  "key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]",
			Summary: "Sets the last ID and the counters of a stream."},
	}
}

func (c *Call) findStream(key []byte) (*stream.Stream, error) { return findAs[*stream.Stream](c, key) }

// existingStream is findStream for commands to which a missing key is an error.
func (c *Call) existingStream(key []byte) (*stream.Stream, error) {
	s, err := c.findStream(key)
	if s == nil {
		return nil, cmp.Or[error](err, errNoSuchKey)
	}
	return s, nil
}

func (c *Call) replyEntry(entry stream.Entry) {
	c.Reply.Array(2)
	c.replyID(entry.ID)
	c.Reply.Array(2 * entry.Fields)
	for name, value := range entry.All() {
		c.Reply.Bulk(name)
		c.Reply.Bulk(value)
	}
}

func (c *Call) replyEntries(span stream.Span) {
	c.Reply.Array(span.Len())
	for entry := range span.All() {
		c.replyEntry(entry)
	}
}

func xlen(c *Call) error {
	s, err := c.findStream(c.Args[1])
	if s == nil {
		return c.zeroUnless(err)
	}
	c.Reply.Int(int64(s.Len()))
	return nil
}

func xrange(c *Call) error { return rangeOfStream(c, c.Args[2], c.Args[3], false) }

func xrevrange(c *Call) error { return rangeOfStream(c, c.Args[3], c.Args[2], true) }

func rangeOfStream(c *Call, start, end []byte, reverse bool) error {
	from, to, err := parseInterval(start, end)
	count := int64(math.MaxInt64)
	for i := 4; i < len(c.Args) && err == nil; i += 2 {
		if i+1 == len(c.Args) || !c.Is(i, "count") {
			return ErrSyntax
		}
		count, err = c.Int(i + 1)
	}
	if err != nil {
		return err
	}
	s, err := c.findStream(c.Args[1])
	switch {
	case s == nil:
		c.Reply.Array(0)
	case count <= 0:
		c.Reply.NullArray()
	default:
		c.replyEntries(s.Range(from, to, count, reverse))
	}
	return err
}

// streamCounters are the arguments of XSETID. Unknown and the zero ID leave a counter as it is.
type streamCounters struct {
	lastID, maxDeletedID stream.ID
	entriesAdded         int64
}

func parseStreamCounters(c *Call) (to streamCounters, err error) {
	to.entriesAdded = stream.Unknown
	to.lastID, err = parseID(c.Args[2])
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case i+1 == len(c.Args):
			err = ErrSyntax
		case c.Is(i, "entriesadded"):
			if to.entriesAdded, err = c.Int(i + 1); to.entriesAdded < 0 {
				err = Error("ERR entries_added must be positive")
			}
		case c.Is(i, "maxdeletedid"):
			if to.maxDeletedID, err = parseID(c.Args[i+1]); err == nil && to.lastID.Less(to.maxDeletedID) {
				err = Error("ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id")
			}
		default:
			err = ErrSyntax
		}
	}
	return to, err
}

func xsetid(c *Call) error {
	to, err := parseStreamCounters(c)
	if err != nil {
		return err
	}
	s, err := c.existingStream(c.Args[1])
	if err != nil {
		return err
	}
	// A log or a primary from before this was refused may still ask for it.
	if to.lastID.Less(s.MaxDeletedID) && !c.Session.Replays {
		return Error("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id")
	}
	if s.HasAfter(to.lastID) {
		return Error("ERR The ID specified in XSETID is smaller than the target stream top item")
	}
	if to.entriesAdded != stream.Unknown {
		if to.entriesAdded < int64(s.Len()) {
			return Error("ERR The entries_added specified in XSETID is smaller than the target stream length")
		}
		s.EntriesAdded = to.entriesAdded
	}
	s.LastID, s.MaxDeletedID = to.lastID, cmp.Or(to.maxDeletedID, s.MaxDeletedID)
	c.effect(c.Args...)
	for g := range s.Groups() {
		if g.EntriesRead > s.EntriesAdded {
			g.EntriesRead = s.EntriesAdded
			c.recordProgress(groupRef{g, c.Args[1], s})
		}
	}
	c.amended(c.Args[1], "xsetid")
	c.Reply.OK()
	return nil
}
