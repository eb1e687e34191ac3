package engine

import (
	"bytes"
	"math"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

const errStreamID Error = "ERR Invalid stream ID specified as stream command argument"

// parseID reads the ID of one entry.
func parseID(arg []byte) (stream.ID, error) {
	id, ok := stream.ParseID(arg, 0)
	if !ok {
		return id, errStreamID
	}
	return id, nil
}

// appendIDs reads IDs up to the first argument that isn't one, for which it gives the error.
func appendIDs(ids []stream.ID, args [][]byte) ([]stream.ID, error) {
	for _, arg := range args {
		id, err := parseID(arg)
		if err != nil {
			return ids, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// parseBound reads an ID that may also be - or +, the least and the greatest.
func parseBound(arg []byte, missingSeq uint64) (stream.ID, error) {
	switch string(arg) {
	case "-":
		return stream.ID{}, nil
	case "+":
		return stream.MaxID(), nil
	}
	id, ok := stream.ParseID(arg, missingSeq)
	if !ok {
		return id, errStreamID
	}
	return id, nil
}

// parseStart returns the first ID of an interval. A bound that opens with ( is left out.
func parseStart(arg []byte) (stream.ID, error) {
	return parseEdge(arg, 0, stream.ID.Next, "ERR invalid start ID for the interval")
}

// parseInterval returns the first and the last ID of an interval.
func parseInterval(start, end []byte) (from, to stream.ID, err error) {
	if from, err = parseStart(start); err == nil {
		to, err = parseEdge(end, math.MaxUint64, stream.ID.Previous, "ERR invalid end ID for the interval")
	}
	return from, to, err
}

func parseEdge(arg []byte, missingSeq uint64, inward func(stream.ID) (stream.ID, bool), noRoom Error) (stream.ID, error) {
	arg, open := bytes.CutPrefix(arg, word("("))
	if !open {
		return parseBound(arg, missingSeq)
	}
	id, ok := stream.ParseID(arg, missingSeq)
	if !ok {
		return id, errStreamID
	}
	if id, ok = inward(id); !ok {
		return id, noRoom
	}
	return id, nil
}

// idText spells an ID in memory that is good until the command ends.
func (c *Call) idText(id stream.ID) []byte {
	e := c.engine
	start := len(e.scratch)
	e.scratch = id.Append(e.scratch)
	return e.scratch[start:len(e.scratch):len(e.scratch)]
}

// releaseScratch gives back what was spelled since the scratch had that length, so
// that a command over many entries doesn't keep the text of them all.
func (e *Engine) releaseScratch(length int) { e.scratch = e.scratch[:length] }

// idsInAnEffect keeps an effect well within what a replica takes as one command.
const idsInAnEffect = 1000

// recordIDs gives the effects of a command that ends in a list of IDs, unless there are none.
func (c *Call) recordIDs(ids []stream.ID, command ...[]byte) {
	c.rewritten = true
	for some := range slices.Chunk(ids, idsInAnEffect) {
		spelled, args := len(c.engine.scratch), append(make([][]byte, 0, 16), command...)
		for _, id := range some {
			args = append(args, c.idText(id))
		}
		c.effect(args...)
		c.engine.releaseScratch(spelled)
	}
}

func (c *Call) replyID(id stream.ID) {
	defer c.engine.releaseScratch(len(c.engine.scratch))
	c.Reply.Bulk(c.idText(id))
}
