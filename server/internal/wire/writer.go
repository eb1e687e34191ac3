package wire

import (
	"slices"
	"strconv"

	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/buffers"
)

const (
	// shortOutput is how much a Writer gathers in its own buffer, and keptBuffer the largest such buffer that it holds on to.
	shortOutput, keptBuffer = 16 << 10, 24 << 10
	// leastShared is the length from which sharing bytes is cheaper than copying them.
	leastShared = 4 << 10
)

// A Writer is the engine.Sink that encodes RESP2, or RESP3 once asked to.
type Writer struct {
	// Unwanted, if set, is asked while long output builds up, before more bytes join it. On true
	// the writer lets go of all that it has, so what it holds from then on must never be sent.
	Unwanted func(more int) bool

	// The output is long and then buf.
	long  buffers.Queue
	buf   []byte
	resp3 bool
}

var _ engine.Sink = (*Writer)(nil)

// Len returns the number of bytes written and not yet moved out.
func (w *Writer) Len() int { return w.long.Len() + len(w.buf) }

// Spare returns the number of bytes that the writer keeps room for.
func (w *Writer) Spare() int { return cap(w.buf) - len(w.buf) }

// Discard lets go of what was written.
func (w *Writer) Discard() {
	w.long.Truncate(0)
	w.emptyBuf()
}

func (w *Writer) emptyBuf() {
	if w.buf = w.buf[:0]; cap(w.buf) > keptBuffer {
		w.buf = nil
	}
}

func (w *Writer) fits(n int) bool { return len(w.buf)+n <= shortOutput }

// takes comes before each text and each aggregate, which is all that can make a reply far longer than its request.
func (w *Writer) takes(n int) bool { return w.fits(n) || w.makeRoom(n) }

func (w *Writer) makeRoom(n int) bool {
	if w.Unwanted != nil && w.Unwanted(n) {
		w.Discard()
		return false
	}
	w.spill()
	return true
}

func (w *Writer) spill() {
	w.long.Append(w.buf)
	w.emptyBuf()
}

// HandOver empties the writer. It appends short output to dst, and returns long output in a queue, which is otherwise nil.
func (w *Writer) HandOver(dst []byte) ([]byte, *buffers.Queue) {
	if w.long.Len() == 0 {
		dst = append(dst, w.buf...)
		w.emptyBuf()
		return dst, nil
	}
	w.spill()
	long := new(buffers.Queue)
	long.Take(&w.long)
	return dst, long
}

// MoveTo appends what was written to dst and empties the writer.
func (w *Writer) MoveTo(dst []byte) []byte {
	dst = append(w.long.MoveTo(dst, w.long.Len()), w.buf...)
	w.emptyBuf()
	return dst
}

// Take appends what was written to another writer, and empties that one.
func (w *Writer) Take(other *Writer) {
	if other.long.Len() > 0 {
		w.spill()
		w.long.Take(&other.long)
	}
	w.Raw(other.buf)
	other.emptyBuf()
}

// Raw writes bytes that are already encoded.
func (w *Writer) Raw(encoded []byte) {
	if w.fits(len(encoded)) {
		w.buf = append(w.buf, encoded...)
	} else {
		w.spill()
		w.long.Append(encoded)
	}
}

// SharedRaw is Raw for a text that other writers get too.
func (w *Writer) SharedRaw(s *buffers.Shared) {
	if len(s.Text) < leastShared {
		w.Raw(s.Text)
	} else if w.makeRoom(len(s.Text)) {
		w.long.Share(s)
	}
}

// SharedBulk is Bulk for a text that other writers get too.
func (w *Writer) SharedBulk(s *buffers.Shared) {
	if len(s.Text) < leastShared {
		w.Bulk(s.Text)
		return
	}
	w.header('$', len(s.Text))
	w.SharedRaw(s)
	w.buf = append(w.buf, "\r\n"...)
}

// SetResp3 chooses the protocol for what follows.
func (w *Writer) SetResp3(on bool) { w.resp3 = on }

// Resp3 implements engine.Sink.
func (w *Writer) Resp3() bool { return w.resp3 }

// Mark implements engine.Sink.
func (w *Writer) Mark() int { return w.Len() }

// Rewind implements engine.Sink.
func (w *Writer) Rewind(mark int) {
	w.long.Truncate(mark)
	w.buf = w.buf[:min(mark-w.long.Len(), len(w.buf))]
}

// ReplaceWithError puts an error in place of the reply between two marks.
func (w *Writer) ReplaceWithError(from, to int, s string) {
	w.buf = slices.Replace(w.MoveTo(nil), from, to, redcon.AppendError(nil, s)...)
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
	if w.fits(len(b)) {
		w.buf = redcon.AppendBulk(w.buf, b)
	} else {
		w.text('$', "", b)
	}
}

// BulkString implements engine.Sink.
func (w *Writer) BulkString(s string) {
	if w.fits(len(s)) {
		w.buf = redcon.AppendBulkString(w.buf, s)
	} else {
		w.text('$', "", []byte(s)) // only read, so not copied
	}
}

// text writes a body of any length after a header that counts it and its prefix.
func (w *Writer) text(kind byte, prefix string, body []byte) {
	if w.takes(len(body)) {
		w.header(kind, len(prefix)+len(body))
		w.buf = append(w.buf, prefix...)
		w.Raw(body)
		w.buf = append(w.buf, "\r\n"...)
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
	} else if w.takes(len(digits)) {
		start := len(w.buf)
		w.buf = redcon.AppendString(w.buf, digits)
		w.buf[start] = '('
	}
}

// Verbatim implements engine.Sink.
func (w *Writer) Verbatim(format, s string) {
	if w.resp3 {
		w.text('=', (format + "   ")[:3]+":", []byte(s))
	} else {
		w.BulkString(s)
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
