package wire

import (
	"slices"
	"strconv"

	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/engine"
)

// keptBuffer is the largest buffer that an idle Writer holds on to.
const keptBuffer = 64 << 10

// unaskedGrowth is how much a Writer grows between two calls of Unwanted.
const unaskedGrowth = 64 << 10

// A Writer is the engine.Sink that encodes RESP2, or RESP3 once asked to.
type Writer struct {
	// Unwanted, if set, is asked while long output builds up, before more bytes join it. On true
	// the writer lets go of all that it has, so what it holds from then on must never be sent.
	Unwanted func(more int) bool

	buf   []byte
	resp3 bool
	// wanted is the length that Unwanted last agreed to.
	wanted int
}

var _ engine.Sink = (*Writer)(nil)

// Len returns the number of bytes written and not yet moved out.
func (w *Writer) Len() int { return len(w.buf) }

// Cap returns the number of bytes that the writer has room for.
func (w *Writer) Cap() int { return cap(w.buf) }

// Discard lets go of what was written.
func (w *Writer) Discard() { w.buf, w.wanted = nil, 0 }

// takes comes before each text and each aggregate, which is all that can make a reply far longer than its request.
func (w *Writer) takes(n int) bool { return len(w.buf)+n <= w.wanted+unaskedGrowth || w.ask(n) }

func (w *Writer) ask(n int) bool {
	if w.Unwanted != nil && w.Unwanted(n) {
		w.Discard()
		return false
	}
	w.wanted = len(w.buf) + n
	return true
}

// MoveTo appends what was written to dst and empties the writer.
func (w *Writer) MoveTo(dst []byte) []byte {
	written := w.buf
	w.buf, w.wanted = written[:0], 0
	if cap(written) > keptBuffer {
		w.buf = nil
		if len(dst) == 0 && len(written) > cap(dst) {
			return written
		}
	}
	return append(dst, written...)
}

// Take appends what was written to another writer, and empties that one.
func (w *Writer) Take(other *Writer) { w.buf = other.MoveTo(w.buf) }

// Raw writes bytes that are already encoded.
func (w *Writer) Raw(encoded []byte) { w.buf = append(w.buf, encoded...) }

// SetResp3 chooses the protocol for what follows.
func (w *Writer) SetResp3(on bool) { w.resp3 = on }

// Resp3 implements engine.Sink.
func (w *Writer) Resp3() bool { return w.resp3 }

// Mark implements engine.Sink.
func (w *Writer) Mark() int { return len(w.buf) }

// Rewind implements engine.Sink.
func (w *Writer) Rewind(mark int) { w.buf = w.buf[:min(mark, len(w.buf))] }

// ReplaceWithError puts an error in place of the reply between two marks.
func (w *Writer) ReplaceWithError(from, to int, s string) {
	w.buf = slices.Replace(w.buf, from, to, redcon.AppendError(nil, s)...)
}

// OK implements engine.Sink.
func (w *Writer) OK() { w.buf = redcon.AppendOK(w.buf) }

// Status implements engine.Sink. Line breaks become spaces.
func (w *Writer) Status(s string) {
	if w.takes(len(s)) {
		w.buf = redcon.AppendString(w.buf, s)
	}
}

// Error implements engine.Sink. Line breaks become spaces.
func (w *Writer) Error(s string) {
	if w.takes(len(s)) {
		w.buf = redcon.AppendError(w.buf, s)
	}
}

// Int implements engine.Sink.
func (w *Writer) Int(n int64) { w.buf = redcon.AppendInt(w.buf, n) }

// Bulk implements engine.Sink.
func (w *Writer) Bulk(b []byte) {
	if w.takes(len(b)) {
		w.buf = redcon.AppendBulk(w.buf, b)
	}
}

// BulkString implements engine.Sink.
func (w *Writer) BulkString(s string) {
	if w.takes(len(s)) {
		w.buf = redcon.AppendBulkString(w.buf, s)
	}
}

// Flag implements engine.Sink.
func (w *Writer) Flag(set bool) {
	if set {
		w.Int(1)
	} else {
		w.Int(0)
	}
}

// Bool implements engine.Sink.
func (w *Writer) Bool(b bool) {
	if b {
		w.either(":1\r\n", "#t\r\n")
	} else {
		w.either(":0\r\n", "#f\r\n")
	}
}

// Null implements engine.Sink.
func (w *Writer) Null() { w.either("$-1\r\n", "_\r\n") }

// NullArray implements engine.Sink.
func (w *Writer) NullArray() { w.either("*-1\r\n", "_\r\n") }

func (w *Writer) either(resp2, resp3 string) {
	if w.resp3 {
		w.buf = append(w.buf, resp3...)
	} else {
		w.buf = append(w.buf, resp2...)
	}
}

// Double implements engine.Sink.
func (w *Writer) Double(f float64) {
	if w.resp3 {
		w.buf = append(engine.AppendDouble(append(w.buf, ','), f), "\r\n"...)
		return
	}
	var digits [32]byte
	w.Bulk(engine.AppendDouble(digits[:0], f))
}

// Decimal writes a RESP3 double with the given digits. The engine asks for it where a float64 won't do.
func (w *Writer) Decimal(digits []byte) {
	w.buf = append(append(append(w.buf, ','), digits...), "\r\n"...)
}

// BigNumber implements engine.Sink.
func (w *Writer) BigNumber(digits string) {
	if !w.resp3 {
		w.BulkString(digits)
	} else if start := len(w.buf); w.takes(len(digits)) {
		w.buf = redcon.AppendString(w.buf, digits)
		w.buf[start] = '('
	}
}

// Verbatim implements engine.Sink.
func (w *Writer) Verbatim(format, s string) {
	if !w.resp3 {
		w.BulkString(s)
	} else if w.takes(len(s)) {
		w.header('=', len("txt:")+len(s))
		w.buf = append(append(w.buf, (format + "   ")[:3]...), ':')
		w.buf = append(append(w.buf, s...), "\r\n"...)
	}
}

// Array implements engine.Sink.
func (w *Writer) Array(n int) {
	if w.takes(0) {
		w.buf = redcon.AppendArray(w.buf, n)
	}
}

// Set implements engine.Sink.
func (w *Writer) Set(n int) { w.aggregate('~', n, n) }

// Map implements engine.Sink.
func (w *Writer) Map(n int) { w.aggregate('%', n, 2*n) }

// Push announces a message of n elements that answers no request.
func (w *Writer) Push(n int) { w.aggregate('>', n, n) }

func (w *Writer) aggregate(kind byte, n, flattened int) {
	if !w.resp3 {
		w.Array(flattened)
	} else if w.takes(0) {
		w.header(kind, n)
	}
}

func (w *Writer) header(kind byte, n int) {
	w.buf = append(strconv.AppendInt(append(w.buf, kind), int64(n), 10), "\r\n"...)
}
