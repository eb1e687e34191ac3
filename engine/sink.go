package engine

import (
	"strconv"

	"github.com/tandemkv/tandem/engine/internal/glob"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// A Sink takes a command's reply, in RESP3's terms; a RESP2 sink flattens what it lacks.
// It copies what it is given, since the bytes may be a view of the keyspace.
type Sink interface {
	// Resp3 tells the few commands whose reply has another shape in RESP3.
	Resp3() bool

	OK()
	Status(s string)
	// Error takes the text with its code, as in "ERR no such key". Handlers return
	// their error instead; this is for an error inside an aggregate.
	Error(s string)
	Int(n int64)
	// Flag is the integer 1 or 0.
	Flag(set bool)
	Bool(b bool)
	Double(f float64)
	BigNumber(digits string)
	Bulk(b []byte)
	BulkString(s string)
	// Verbatim is text in a format of three letters, such as "txt".
	Verbatim(format, s string)
	Null()
	NullArray()

	// Array, Set and Map announce that n elements, or n pairs, follow.
	Array(n int)
	Set(n int)
	Map(n int)

	// Rewind takes back what was written since Mark, which is called between commands.
	Mark() int
	Rewind(mark int)
}

// A decimalSink can pass on a double's digits as they are, even more than a float64 holds.
type decimalSink interface{ Decimal(digits []byte) }

// replyDecimal answers with a finite double that is already spelled.
func (c *Call) replyDecimal(digits []byte) {
	if !c.Reply.Resp3() {
		c.Reply.Bulk(digits)
	} else if sink, ok := c.Reply.(decimalSink); ok {
		sink.Decimal(digits)
	} else {
		f, _ := strconv.ParseFloat(text.String(digits), 64) // out of range is infinite
		c.Reply.Double(f)
	}
}

// AppendDouble appends f as Redis prints a double: with up to 17 digits, or as inf.
func AppendDouble(dst []byte, f float64) []byte { return text.AppendFloat(dst, f) }

// Match reports whether subject fits a glob pattern as KEYS understands it.
func Match(pattern, subject string) bool { return glob.Match(pattern, subject) }
