package rehearsal

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/redcon"
)

// A Reply is one reply in RESP2.
type Reply []byte

const null = "$-1\r\n"

// Failure returns an error reply. The text starts with its code.
func Failure(text string) Reply { return redcon.AppendError(nil, text) }

func bulk(text string) Reply { return redcon.AppendBulkString(nil, text) }

func bulks(texts []string) Reply {
	reply := redcon.AppendArray(nil, len(texts))
	for _, text := range texts {
		reply = redcon.AppendBulkString(reply, text)
	}
	return reply
}

func (r Reply) is(t redcon.Type) bool { return len(r) > 0 && r[0] == byte(t) }

func (r Reply) parse() redcon.RESP {
	_, parsed := redcon.ReadNextRESP(r)
	return parsed
}

// Failed reports whether the reply is an error.
func (r Reply) Failed() bool { return r.is(redcon.Error) }

// Null reports whether the reply is a null, of either kind.
func (r Reply) Null() bool { return string(r) == null || string(r) == "*-1\r\n" }

// Text returns a string, a status, an error or an integer's digits.
func (r Reply) Text() string { return string(r.parse().Data) }

// Int returns an integer, and 0 for any other reply.
func (r Reply) Int() int64 {
	if !r.is(redcon.Integer) {
		return 0
	}
	return r.parse().Int()
}

// Items returns the elements of an array, and nil for any other reply.
func (r Reply) Items() (items []Reply) {
	if r.is(redcon.Array) {
		r.parse().ForEach(func(item redcon.RESP) bool {
			items = append(items, item.Raw)
			return true
		})
	}
	return items
}

func (r Reply) texts() (texts []string) {
	for _, item := range r.Items() {
		texts = append(texts, item.Text())
	}
	return texts
}

// plus adds to an integer, or to the one that an array starts with.
func (r Reply) plus(n int64) Reply {
	if n == 0 {
		return r
	}
	if items := r.Items(); len(items) > 0 {
		return slices.Concat(Reply(redcon.AppendArray(nil, len(items))), items[0].plus(n), slices.Concat(items[1:]...))
	}
	if !r.is(redcon.Integer) {
		return r
	}
	return redcon.AppendInt(nil, r.Int()+n)
}

// Matches reports whether two replies are the same, but for what servers differ
// in: the wording of an error after its code, and the digits of a fraction.
func (r Reply) Matches(other Reply) bool {
	switch {
	case bytes.Equal(r, other), r.Null() && other.Null():
		return true
	case r.Null() || other.Null() || len(r) == 0 || !other.is(redcon.Type(r[0])):
		return false
	case r.Failed():
		code, _, _ := strings.Cut(r.Text(), " ")
		return strings.HasPrefix(other.Text()+" ", code+" ")
	case r.is(redcon.Array):
		return slices.EqualFunc(r.Items(), other.Items(), Reply.Matches)
	}
	x, xErr := strconv.ParseFloat(r.Text(), 64)
	y, yErr := strconv.ParseFloat(other.Text(), 64)
	return xErr == nil && yErr == nil && x == y && strings.ContainsAny(r.Text()+other.Text(), ".e")
}

// String returns the reply on one line, for a person.
func (r Reply) String() string {
	switch {
	case r.Null():
		return "nil"
	case r.Failed():
		return "error " + r.Text()
	case r.is(redcon.Bulk):
		return strconv.Quote(r.Text())
	case !r.is(redcon.Array):
		return r.Text()
	}
	var items []string
	for _, item := range r.Items() {
		items = append(items, item.String())
	}
	return "[" + strings.Join(items, ", ") + "]"
}
