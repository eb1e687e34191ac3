package engine

import (
	"cmp"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

// trimOptions hold the options that XADD and XTRIM share.
type trimOptions struct {
	stream.Trim
	refs refPolicy
	// strategyAt is the position of MAXLEN or MINID among the arguments, and the others those of the values, or 0.
	strategyAt, thresholdAt, limitAt int
}

// parse reads the option at argument i, if it is one, and returns the position after it.
func (t *trimOptions) parse(c *Call, i int) (next int, err error) {
	switch {
	case t.refs.parse(c, i):
		return i + 1, nil
	case i+1 == len(c.Args):
	case c.Is(i, "maxlen"), c.Is(i, "minid"):
		return t.parseThreshold(c, i)
	case c.Is(i, "limit"):
		t.limitAt = i + 1
		if t.Limit, err = c.Int(i + 1); t.Limit < 0 {
			err = Error("ERR The LIMIT argument must be >= 0.")
		}
		return i + 2, err
	}
	return i, nil
}

func (t *trimOptions) parseThreshold(c *Call, i int) (next int, err error) {
	if t.thresholdAt != 0 {
		return 0, Error("ERR syntax error, MAXLEN and MINID options at the same time are not compatible")
	}
	t.ByID, t.strategyAt = c.Is(i, "minid"), i
	if i++; i+1 < len(c.Args) && (c.Is(i, "~") || c.Is(i, "=")) {
		t.WholeNodes = c.Is(i, "~")
		i++
	}
	t.thresholdAt = i
	if t.ByID {
		t.MinID, err = parseID(c.Args[i])
	} else if t.MaxLen, err = c.Int(i); t.MaxLen < 0 {
		err = Error("ERR The MAXLEN argument must be >= 0.")
	}
	return i + 1, err
}

// settle checks the options against each other, and gives ~ its default limit of a hundred nodes.
func (t *trimOptions) settle(c *Call) error {
	switch {
	case t.Limit != 0 && t.thresholdAt == 0:
		return Error("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy")
	case c.Session.Replays:
		t.Limit = 0 // Redis leaves LIMIT in the exact trims that it logs, as Tandem once did
	case t.limitAt != 0 && !t.WholeNodes:
		return Error("ERR syntax error, LIMIT cannot be used without the special ~ option")
	case t.limitAt == 0 && t.WholeNodes:
		t.Limit = 100 * int64(min(cmp.Or(c.engine.StreamNodeEntries, 100), 10_000))
	}
	return nil
}

// appendExact appends the trim that s has had. One with ~ is spelled as the exact one that
// it came to, since whoever repeats it may have cut the stream into other nodes.
func (t *trimOptions) appendExact(c *Call, s *stream.Stream, args [][]byte) [][]byte {
	switch {
	case t.thresholdAt == 0:
		return args
	case !t.WholeNodes:
		return append(args, c.Args[t.strategyAt:t.thresholdAt+1]...)
	case t.ByID:
		return append(args, c.Args[t.strategyAt], word("="), c.idText(s.Floor()))
	}
	return append(args, c.Args[t.strategyAt], word("="), c.digits(int64(s.Len())))
}

// sifts reports whether the trim must look at each entry's place in the groups.
func (t *trimOptions) sifts(s *stream.Stream) bool {
	return t.thresholdAt != 0 && (t.refs == deleteRefs || t.refs == onlyAcked) && s.GroupCount() > 0
}

// sift is the trim with DELREF or ACKED. It returns the number of entries removed.
func (t *trimOptions) sift(c *Call, s *stream.Stream) int {
	key := c.Args[1]
	oldest, later := s.Sift(t.Trim, t.refs == onlyAcked)
	if oldest+len(later) == 0 {
		return 0
	}
	if t.refs == deleteRefs {
		var ids []stream.ID
		for entry := range s.After(stream.ID{}, int64(oldest)).All() {
			if s.Needed(entry.ID) {
				ids = append(ids, entry.ID)
			}
		}
		c.forgetEverywhere(s, ids)
	}
	if s.Trim(stream.Trim{MaxLen: int64(s.Len() - oldest)}) > 0 {
		c.effect(word("XTRIM"), key, word("MAXLEN"), word("="), c.digits(int64(s.Len())))
	}
	for _, id := range later {
		s.Delete(id)
	}
	c.recordIDs(later, word("XDEL"), key)
	c.changed(key, "xtrim")
	return oldest + len(later)
}

func xtrim(c *Call) error {
	var trim trimOptions
	for i := 2; i < len(c.Args); {
		next, err := trim.parse(c, i)
		if err != nil || next == i {
			return cmp.Or[error](err, ErrSyntax)
		}
		i = next
	}
	if trim.thresholdAt == 0 && trim.Limit == 0 {
		return Error("ERR syntax error, XTRIM must be called with a trimming strategy")
	}
	if err := trim.settle(c); err != nil {
		return err
	}
	s, err := c.findStream(c.Args[1])
	if s == nil {
		return c.zeroUnless(err)
	}
	if trim.sifts(s) {
		c.Reply.Int(int64(trim.sift(c, s)))
		return nil
	}
	removed := s.Trim(trim.Trim)
	if removed > 0 {
		c.changed(c.Args[1], "xtrim")
		c.effect(trim.appendExact(c, s, append(make([][]byte, 0, 8), c.Args[:2]...))...)
	}
	c.Reply.Int(int64(removed))
	return nil
}
