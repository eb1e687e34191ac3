package wire

import (
	"slices"
	"strconv"

	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/engine"
)

// keptBuffer is the largest buffer that an idle Writer holds on to.
const keptBuffer = 64 << 10

// A Writer is the engine.Sink that encodes RESP2, or RESP3 once asked to.
type Writer struct {
	buf   []byte
	resp3 bool
}

var _ engine.Sink = (*Writer)(nil)

// Len returns the number of bytes written and not yet moved out.
func (w *Writer) Len() int { return len(w.buf) }

// MoveTo appends what was written to dst and empties the writer.
func (w *Writer) MoveTo(dst []byte) []byte {
	written := w.buf
	w.buf = written[:0]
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
func (w *Writer) Rewind(mark int) { w.buf = w.buf[:mark] }

// ReplaceWithError puts an error in place of the reply between two marks.
func (w *Writer) ReplaceWithError(from, to int, s string) {
	w.buf = slices.Replace(w.buf, from, to, redcon.AppendError(nil, s)...)
}

// OK implements engine.Sink.
func (w *Writer) OK() { w.buf = redcon.AppendOK(w.buf) }

// Status implements engine.Sink. Line breaks become spaces.
func (w *Writer) Status(s string) { w.buf = redcon.AppendString(w.buf, s) }

// Error implements engine.Sink. Line breaks become spaces.
func (w *Writer) Error(s string) { w.buf = redcon.AppendError(w.buf, s) }

// Int implements engine.Sink.
func (w *Writer) Int(n int64) { w.buf = redcon.AppendInt(w.buf, n) }

// Bulk implements engine.Sink.
func (w *Writer) Bulk(b []byte) { w.buf = redcon.AppendBulk(w.buf, b) }

// BulkString implements engine.Sink.
func (w *Writer) BulkString(s string) { w.buf = redcon.AppendBulkString(w.buf, s) }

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
		return
	}
	start := len(w.buf)
	w.Status(digits)
	w.buf[start] = '('
}

// Verbatim implements engine.Sink.
func (w *Writer) Verbatim(format, s string) {
	if !w.resp3 {
		w.BulkString(s)
		return
	}
	w.header('=', len("txt:")+len(s))
	w.buf = append(append(w.buf, (format + "   ")[:3]...), ':')
	w.buf = append(append(w.buf, s...), "\r\n"...)
}

// Array implements engine.Sink.
func (w *Writer) Array(n int) { w.buf = redcon.AppendArray(w.buf, n) }

// Set implements engine.Sink.
func (w *Writer) Set(n int) { w.aggregate('~', n, n) }

// Map implements engine.Sink.
func (w *Writer) Map(n int) { w.aggregate('%', n, 2*n) }

// Push announces a message of n elements that answers no request.
func (w *Writer) Push(n int) { w.aggregate('>', n, n) }

func (w *Writer) aggregate(kind byte, n, flattened int) {
	if w.resp3 {
		w.header(kind, n)
	} else {
		w.Array(flattened)
	}
}

func (w *Writer) header(kind byte, n int) {
	w.buf = append(strconv.AppendInt(append(w.buf, kind), int64(n), 10), "\r\n"...)
}
