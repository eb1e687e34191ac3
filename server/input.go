package server

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/buffers"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const (
	// batchSize is the most requests that run for one taking of the executor.
	batchSize = 128
	// batchArgs ends a batch of wide requests early, so that its buffer stays small enough to keep.
	batchArgs = 384
	// batchBytes ends a batch after a long request, so that its buffer is given up before an EXEC copies it again.
	batchBytes = 1 << 20
	// keptArgs bounds the room for arguments that an idle connection holds on to.
	keptArgs = 1024
)

// input turns a connection's bytes into batches of requests, without the executor.
type input struct {
	framer wire.Framer
	// guest means that the client has yet to authenticate.
	guest bool
	// held means that the session was waiting when last seen, so parsing would be wasted.
	held bool

	// data is what has arrived and not been run. It is a view of the transport's
	// buffer while kept is nil, and the end of kept otherwise.
	data, kept []byte

	// The batch: requests at the start of data, and the fault that follows them, if any.
	args     [][]byte
	requests []request
	fault    error
	// hints say what the requests will look up.
	hints []engine.Hint
}

// A request's arguments end at argsEnd in the batch's, and its bytes at dataEnd.
type request struct {
	argsEnd, dataEnd int
	// command is nil if the request names none.
	command *engine.Command
}

func (in *input) receive(arrived []byte) {
	if in.kept == nil {
		in.data = arrived
		return
	}
	if len(arrived) > cap(in.kept)-len(in.kept) {
		in.move(len(arrived))
	}
	start := len(in.kept) - len(in.data)
	in.kept = append(in.kept, arrived...)
	in.data = in.kept[start:]
}

// parse fills the batch, and reports whether more requests may follow it in data.
func (in *input) parse(maxBulk int) (more bool) {
	in.args, in.requests, in.fault = in.args[:0], in.requests[:0], nil
	if in.held {
		return true
	}
	limit := batchSize
	if in.guest {
		limit = 1 // this request may lift the limits for the next
	}
	for end := 0; len(in.requests) < limit && len(in.args) < batchArgs && end < batchBytes; {
		var size int
		in.args, size, in.fault = in.framer.Next(in.data[end:], in.args, wire.Limits{MaxBulk: maxBulk, Guest: in.guest})
		if size == 0 {
			return false
		}
		end += size
		in.requests = append(in.requests, request{argsEnd: len(in.args), dataEnd: end})
	}
	return true
}

// resolve looks up the commands of the batch and notes their keys.
func (in *input) resolve(e *engine.Engine) {
	in.hints = in.hints[:0]
	for i := range in.requests {
		args := in.argsOf(i)
		if len(args) == 0 {
			continue
		}
		if cmd := e.Resolve(args); cmd != nil {
			in.requests[i].command = cmd
			in.hints = cmd.AppendHint(in.hints, args)
		}
	}
}

// argsOf returns the arguments of request i of the batch.
func (in *input) argsOf(i int) [][]byte {
	start, end := 0, in.requests[i].argsEnd
	if i > 0 {
		start = in.requests[i-1].argsEnd
	}
	return in.args[start:end:end]
}

// consume drops the first n requests of the batch. The others will be parsed again.
func (in *input) consume(n int) {
	if n < len(in.requests) {
		in.framer = wire.Framer{}
	}
	if n > 0 {
		in.data = in.data[in.requests[n-1].dataEnd:]
	}
}

// keep saves what is left of data, before the transport takes its buffer back.
func (in *input) keep() {
	if in.kept == nil && len(in.data) > 0 {
		in.move(0)
	} else if in.kept == nil {
		in.data = nil
	}
	if in.shrink(); cap(in.args) > keptArgs {
		in.args, in.hints = nil, nil
	}
}

// shrink gives up a buffer of which little or nothing is still needed.
func (in *input) shrink() {
	if in.kept != nil && (len(in.data) == 0 || buffers.Loose(in.kept, len(in.data))) {
		in.move(0)
	}
}

// move puts data in a new buffer with room for more bytes, if it needs one. That ends the batch.
func (in *input) move(more int) {
	old := in.kept
	if in.kept = nil; len(in.data) > 0 {
		in.kept = buffers.Extend(in.data, more, in.framer.Announced())
	}
	in.data = in.kept
	buffers.Put(old)
	// They would keep the old buffer from being collected.
	clear(in.args[:cap(in.args)])
	clear(in.hints[:cap(in.hints)])
}
