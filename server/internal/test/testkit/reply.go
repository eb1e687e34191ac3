package testkit

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// A Reply is one RESP2 or RESP3 value.
type Reply struct {
	// Kind is the type byte.
	Kind byte
	// Text is a scalar's content, or an aggregate's length.
	Text string
	// Elems are an aggregate's elements; a map's names and values alternate.
	Elems []Reply
	// Raw is the value as it was sent.
	Raw string
}

// ReadReply reads one value.
func ReadReply(in *bufio.Reader) (Reply, error) {
	line, err := in.ReadString('\n')
	if err != nil {
		return Reply{}, err
	}
	if len(line) < 3 || line[len(line)-2] != '\r' {
		return Reply{}, fmt.Errorf("malformed reply line %q", line)
	}
	r := Reply{Kind: line[0], Text: line[1 : len(line)-2], Raw: line}
	if strings.IndexByte("$=*~>%", r.Kind) < 0 || r.Text == "-1" {
		return r, nil
	}
	n, err := strconv.Atoi(r.Text)
	if err != nil {
		return r, err
	}
	if r.Kind == '$' || r.Kind == '=' {
		body := make([]byte, n+2)
		_, err = io.ReadFull(in, body)
		r.Raw += string(body)
		r.Text = r.Raw[len(line) : len(line)+n]
		return r, err
	}
	if r.Kind == '%' {
		n *= 2
	}
	raw := []string{line}
	for range n {
		elem, err := ReadReply(in)
		if err != nil {
			return r, err
		}
		r.Elems, raw = append(r.Elems, elem), append(raw, elem.Raw)
	}
	r.Raw = strings.Join(raw, "")
	return r, nil
}

// String spells the reply on one line, losing nothing: +OK, -ERR text, :1, "bulk",
// nil, nil-array, [:1 "a"], and in RESP3 _, ,1.5, #t, ="txt:a", ~[...], %[...] and >[...].
func (r Reply) String() string {
	switch {
	case r.Raw == "$-1\r\n":
		return "nil"
	case r.Raw == "*-1\r\n":
		return "nil-array"
	case r.Kind == '$':
		return strconv.QuoteToASCII(r.Text)
	case r.Kind == '=':
		return "=" + strconv.QuoteToASCII(r.Text)
	case strings.IndexByte("*~>%", r.Kind) < 0:
		return string(r.Kind) + r.Text
	}
	elems := make([]string, len(r.Elems))
	for i, elem := range r.Elems {
		elems[i] = elem.String()
	}
	return strings.TrimPrefix(string(r.Kind), "*") + "[" + strings.Join(elems, " ") + "]"
}

// Sorted returns the reply with its elements in order, taken in groups of the given size.
func (r Reply) Sorted(group int) Reply {
	groups := slices.Collect(slices.Chunk(r.Elems, group))
	slices.SortFunc(groups, func(a, b []Reply) int { return strings.Compare(a[0].Raw, b[0].Raw) })
	r.Elems = slices.Concat(groups...)
	return r
}

// Field returns the value under name in a map, or in an array of names and values.
// It returns the zero Reply if there is none.
func (r Reply) Field(name string) Reply {
	for pair := range slices.Chunk(r.Elems, 2) {
		if len(pair) == 2 && pair[0].Text == name {
			return pair[1]
		}
	}
	return Reply{}
}
