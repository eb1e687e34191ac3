package engine

import (
	"bytes"
	"cmp"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

const errIDTooSmall Error = "ERR The ID specified in XADD is equal or smaller than the target stream top item"

// trimOptions hold the options that XADD and XTRIM share.
type trimOptions struct {
	stream.Trim
	// thresholdAt and limitAt are the positions of those values among the arguments, or 0.
	thresholdAt, limitAt int
}

// parse reads the option at argument i, if it is one, and returns the position after it.
func (t *trimOptions) parse(c *Call, i int) (next int, err error) {
	switch {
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
	t.ByID = c.Is(i, "minid")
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
		t.Limit = 0 // Redis leaves LIMIT in the exact trims that it logs
	case t.limitAt != 0 && !t.WholeNodes:
		return Error("ERR syntax error, LIMIT cannot be used without the special ~ option")
	case t.limitAt == 0 && t.WholeNodes:
		t.Limit = 100 * int64(min(cmp.Or(c.engine.StreamNodeEntries, 100), 10_000))
	}
	return nil
}

// makeExact rewrites a trim with ~ in a copy of the arguments to the exact one that it came
// to, since whoever repeats it may have cut the stream into other nodes.
func (t *trimOptions) makeExact(c *Call, s *stream.Stream, args [][]byte) {
	if !t.WholeNodes {
		return
	}
	args[t.thresholdAt-1] = word("=")
	if t.ByID {
		args[t.thresholdAt] = c.idText(s.Floor())
	} else {
		args[t.thresholdAt] = c.digits(int64(s.Len()))
	}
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
	removed := s.Trim(trim.Trim)
	if removed > 0 {
		c.changed(c.Args[1], "xtrim")
		args := append(make([][]byte, 0, 8), c.Args...)
		trim.makeExact(c, s, args)
		c.effect(args...)
	}
	c.Reply.Int(int64(removed))
	return nil
}

// An addition holds the arguments of XADD.
type addition struct {
	trim     trimOptions
	noCreate bool
	// idAt is the position of the ID. The fields follow it.
	idAt int
	id   stream.ID
	// anyID stands for "*", and anySeq for "ms-*".
	anyID, anySeq bool
}

func (a *addition) parse(c *Call) error {
	if err := a.parseOptions(c); err != nil {
		return err
	}
	if err := a.trim.settle(c); err != nil {
		return err
	}
	if pairs := len(c.Args) - a.idAt - 1; pairs < 2 || pairs%2 != 0 {
		return c.Command.ArityError()
	}
	if a.id.IsZero() && !a.anyID && !a.anySeq {
		return Error("ERR The ID specified in XADD must be greater than 0-0")
	}
	return nil
}

// parseOptions reads up to the ID, which is the first argument that is no option.
func (a *addition) parseOptions(c *Call) error {
	for a.idAt = 2; a.idAt < len(c.Args); {
		next, err := a.trim.parse(c, a.idAt)
		switch {
		case err != nil:
			return err
		case next > a.idAt:
			a.idAt = next
		case c.Is(a.idAt, "nomkstream"):
			a.noCreate = true
			a.idAt++
		default:
			return a.parseID(c.Args[a.idAt])
		}
	}
	return nil
}

func (a *addition) parseID(arg []byte) (err error) {
	if a.anyID = string(arg) == "*"; a.anyID {
		return nil
	}
	if ms, seq, _ := bytes.Cut(arg, word("-")); string(seq) == "*" {
		arg, a.anySeq = ms, true
	}
	a.id, err = parseID(arg)
	return err
}

// idAfter works out the ID of the new entry.
func (a *addition) idAfter(last stream.ID, now int64) (stream.ID, error) {
	id := a.id
	next, exists := last.Next()
	switch {
	case !exists:
		return id, Error("ERR The stream has exhausted the last possible ID, unable to add more items")
	case a.anyID:
		if id = (stream.ID{Ms: uint64(max(now, 0))}); id.Less(next) {
			id = next
		}
	case a.anySeq && id.Ms == next.Ms:
		id = next
	}
	if id.Less(next) {
		return id, errIDTooSmall
	}
	return id, nil
}

func xadd(c *Call) error {
	var a addition
	if err := a.parse(c); err != nil {
		return err
	}
	key, pairs, e := c.Args[1], c.Args[a.idAt+1:], c.engine
	if a.noCreate {
		if s, err := c.findStream(key); s == nil {
			c.Reply.Null()
			return err
		}
	}
	s, err := findOrNew(c, key, stream.New)
	if err != nil {
		return err
	}
	id, err := a.idAfter(s.LastID, c.now())
	if err != nil {
		return err
	}
	if stream.PayloadBytes(pairs) > stream.MaxEntryBytes {
		return Error("ERR Elements are too large to be stored")
	}
	s.Append(id, pairs, e.streamNodeLimits())
	c.changed(key, "xadd")
	if a.trim.thresholdAt != 0 && s.Trim(a.trim.Trim) > 0 {
		c.changed(key, "xtrim")
	}
	if e.journaled() {
		a.record(c, s, id)
	}
	c.replyID(id)
	return nil
}

// record gives the effect: the same command, with nothing left to the clock or to the nodes.
func (a *addition) record(c *Call, s *stream.Stream, id stream.ID) {
	args := append(make([][]byte, 0, 32), c.Args...)
	if a.anyID || a.anySeq {
		args[a.idAt] = c.idText(id)
	}
	a.trim.makeExact(c, s, args)
	c.effect(args...)
}

func (e *Engine) streamNodeLimits() stream.NodeLimits {
	return stream.NodeLimits{Entries: e.StreamNodeEntries, Bytes: e.StreamNodeBytes}
}
