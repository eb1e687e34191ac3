package debugger

import (
	"math"
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/layout"
)

type tokenKind uint8

const (
	statusToken tokenKind = iota
	errorToken
	intToken
	boolToken
	doubleToken
	bigNumberToken
	bulkToken
	verbatimToken
	nullToken
	nullArrayToken
	arrayToken
	setToken
	mapToken
)

// A token is one call of a sink. A double is held as its bits, and verbatim text follows its format.
type token struct {
	kind tokenKind
	n    int64
	text string
}

const tokenSize = 32

// A Reply is an engine.Sink that keeps a reply, to be printed and passed on once the executor has been let go.
type Reply struct {
	resp3  bool
	room   int64
	tokens []token
}

// NewReply returns a Reply that holds up to limit bytes.
func NewReply(resp3 bool, limit int64) *Reply { return &Reply{resp3: resp3, room: limit} }

// Overflowed reports whether the reply has passed the limit, which leaves it unfit for any use.
func (r *Reply) Overflowed() bool { return r.room < 0 }

func (r *Reply) add(kind tokenKind, n int64, text string) {
	if r.room -= int64(tokenSize + len(text)); r.room >= 0 {
		r.tokens = append(r.tokens, token{kind, n, strings.Clone(text)})
	}
}

// Replay passes the reply on.
func (r *Reply) Replay(out engine.Sink) {
	for _, t := range r.tokens {
		switch t.kind {
		case statusToken:
			out.Status(t.text)
		case errorToken:
			out.Error(t.text)
		case intToken:
			out.Int(t.n)
		case boolToken:
			out.Bool(t.n == 1)
		case doubleToken:
			out.Double(math.Float64frombits(uint64(t.n)))
		case bigNumberToken:
			out.BigNumber(t.text)
		case bulkToken:
			out.BulkString(t.text)
		case verbatimToken:
			out.Verbatim(t.text[:t.n], t.text[t.n:])
		case nullToken:
			out.Null()
		case nullArrayToken:
			out.NullArray()
		case arrayToken:
			out.Array(int(t.n))
		case setToken:
			out.Set(int(t.n))
		case mapToken:
			out.Map(int(t.n))
		}
	}
}

// describe writes the value that tokens start with, and returns the tokens after it.
func (r *Reply) describe(out *text, tokens []token) []token {
	t, rest := tokens[0], tokens[1:]
	double := func() string { return string(engine.AppendDouble(nil, math.Float64frombits(uint64(t.n)))) }
	switch {
	case t.kind >= arrayToken:
		return r.describeAggregate(out, t, rest)
	case t.kind == statusToken:
		out.quoted("+" + t.text)
	case t.kind == errorToken:
		out.quoted("-" + t.text)
	case t.kind == boolToken && r.resp3:
		out.add("#" + strconv.FormatBool(t.n == 1))
	case t.kind == intToken, t.kind == boolToken:
		out.add(strconv.FormatInt(t.n, 10))
	case t.kind == doubleToken && r.resp3:
		out.add("(double) " + double())
	case t.kind == doubleToken:
		out.quoted(double())
	case t.kind >= nullToken && r.resp3:
		out.add("(null)")
	case t.kind >= nullToken:
		out.add("NULL")
	default:
		out.quoted(t.text[t.n:])
	}
	return rest
}

func (r *Reply) describeAggregate(out *text, head token, rest []token) []token {
	opening, afterKey, closing, n := "[", ",", "]", head.n
	if head.kind == mapToken {
		n *= 2
	}
	if r.resp3 && head.kind == mapToken {
		opening, afterKey, closing = "{", " => ", "}"
	} else if r.resp3 && head.kind == setToken {
		opening, closing = "~(", ")"
	}
	out.add(opening)
	for i := int64(0); i < n && !out.full(); i++ {
		if i%2 == 1 {
			out.add(afterKey)
		} else if i > 0 {
			out.add(",")
		}
		rest = r.describe(out, rest)
	}
	out.add(closing)
	return rest
}

func bit(set bool) int64 {
	if set {
		return 1
	}
	return 0
}

// Resp3 implements engine.Sink.
func (r *Reply) Resp3() bool { return r.resp3 }

// OK implements engine.Sink.
func (r *Reply) OK() { r.Status("OK") }

// Status implements engine.Sink.
func (r *Reply) Status(s string) { r.add(statusToken, 0, s) }

// Error implements engine.Sink.
func (r *Reply) Error(s string) { r.add(errorToken, 0, s) }

// Int implements engine.Sink.
func (r *Reply) Int(n int64) { r.add(intToken, n, "") }

// Flag implements engine.Sink.
func (r *Reply) Flag(set bool) { r.Int(bit(set)) }

// Bool implements engine.Sink.
func (r *Reply) Bool(b bool) { r.add(boolToken, bit(b), "") }

// Double implements engine.Sink.
func (r *Reply) Double(f float64) { r.add(doubleToken, int64(math.Float64bits(f)), "") }

// BigNumber implements engine.Sink.
func (r *Reply) BigNumber(digits string) { r.add(bigNumberToken, 0, digits) }

// Bulk implements engine.Sink.
func (r *Reply) Bulk(b []byte) { r.BulkString(layout.Text(b)) }

// BulkString implements engine.Sink.
func (r *Reply) BulkString(s string) { r.add(bulkToken, 0, s) }

// Verbatim implements engine.Sink.
func (r *Reply) Verbatim(format, s string) { r.add(verbatimToken, int64(len(format)), format+s) }

// Null implements engine.Sink.
func (r *Reply) Null() { r.add(nullToken, 0, "") }

// NullArray implements engine.Sink.
func (r *Reply) NullArray() { r.add(nullArrayToken, 0, "") }

// Array implements engine.Sink.
func (r *Reply) Array(n int) { r.add(arrayToken, int64(n), "") }

// Set implements engine.Sink.
func (r *Reply) Set(n int) { r.add(setToken, int64(n), "") }

// Map implements engine.Sink.
func (r *Reply) Map(n int) { r.add(mapToken, int64(n), "") }

// Mark implements engine.Sink.
func (r *Reply) Mark() int { return len(r.tokens) }

// Rewind implements engine.Sink.
func (r *Reply) Rewind(mark int) { r.tokens = r.tokens[:mark] }
