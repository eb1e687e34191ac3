package engine

import (
	"bytes"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

const errIDTooSmall Error = "ERR The ID specified in XADD is equal or smaller than the target stream top item"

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
	if a.trim.sifts(s) {
		a.record(c, id, nil)
		a.trim.sift(c, s)
	} else {
		if a.trim.thresholdAt != 0 && s.Trim(a.trim.Trim) > 0 {
			c.changed(key, "xtrim")
		}
		a.record(c, id, s)
	}
	c.replyID(id)
	return nil
}

// record gives the effect: the same command, with nothing left to the clock or to
// the nodes. It has the trim only if given the stream as that left it.
func (a *addition) record(c *Call, id stream.ID, trimmed *stream.Stream) {
	if !c.engine.journaled() {
		return
	}
	args := append(make([][]byte, 0, 32), c.Args[:2]...)
	if a.noCreate {
		args = append(args, word("NOMKSTREAM"))
	}
	if trimmed != nil {
		args = a.trim.appendExact(c, trimmed, args)
	}
	idText := c.Args[a.idAt]
	if a.anyID || a.anySeq {
		idText = c.idText(id)
	}
	c.effect(append(append(args, idText), c.Args[a.idAt+1:]...)...)
}

func (e *Engine) streamNodeLimits() stream.NodeLimits {
	return stream.NodeLimits{Entries: e.StreamNodeEntries, Bytes: e.StreamNodeBytes}
}
