// Package wire reads requests and writes replies in RESP.
//
// redcon is the codec, but it trusts lengths and rescans from the start, so it
// sees only frames that the Framer has found whole and within the limits.
package wire

import (
	"bytes"
	"math"
	"slices"

	"github.com/tidwall/redcon"
)

const (
	// maxLine bounds an inline request and a header line.
	maxLine = 64 << 10
	// A client that has yet to authenticate may send only this much in a request.
	guestArgs, guestBulk = 10, 16 << 10
)

// A ProtocolError is a request that can't be read. Nothing after it can be trusted.
type ProtocolError string

func (e ProtocolError) Error() string { return "Protocol error: " + string(e) }

// Limits bound a request.
type Limits struct {
	// MaxBulk is the size of the longest argument.
	MaxBulk int
	// Guest applies the tighter limits for a client that has yet to authenticate.
	Guest bool
}

// A Framer finds requests in a stream. It remembers its place in an unfinished
// one, so the work is linear however the bytes arrive, and it allocates nothing
// on the word of a length.
type Framer struct {
	// checked counts the request's bytes that are known to be good, or that belong to an announced bulk.
	checked int
	// searched is how far the end of the current line has been looked for.
	searched int
	// count is that of the arguments, and missing that of those whose headers are still to come.
	count, missing int
	// inBulk means that checked is the end of a bulk whose terminator hasn't been seen.
	inBulk bool
}

// Next reads the request at the start of data and appends its arguments, which
// are views of data, to args. It returns the request's size, or 0 if it isn't whole
// yet; the next call must then pass the same bytes, and more. An empty request has
// a size but no arguments.
func (f *Framer) Next(data []byte, args [][]byte, limits Limits) ([][]byte, int, error) {
	if len(data) == 0 {
		return args, 0, nil
	}
	if data[0] != '*' {
		return f.inline(data, args)
	}
	if f.checked == 0 && !limits.Guest {
		if all, size := splitShort(data, args); size > 0 {
			*f = Framer{}
			return all, size, nil
		}
	}
	if whole, err := f.array(data, limits); !whole {
		return args, 0, err
	}
	size := f.checked
	args = slices.Grow(args, f.count)
	*f = Framer{}
	if data[1] == '-' {
		return args, size, nil
	}
	_, found, _, _, err := redcon.ReadNextCommand(data[:size], args[len(args):])
	return args[:len(args)+len(found)], size, err // redcon filled the spare capacity
}

// Announced returns how long the unfinished request says that it is, at least.
func (f *Framer) Announced() int { return f.checked }

// splitShort is the short cut for the usual request: well-formed, arrived whole, and
// with lengths of at most three digits, which no limit refuses. Checking and splitting in
// one pass halves the cost of parsing. It gives size 0 for anything else.
func splitShort(data []byte, args [][]byte) (all [][]byte, size int) {
	count, at := shortHeader(data, 0, '*')
	for ; count > 0 && at > 0; count-- {
		length, start := shortHeader(data, at, '$')
		end := start + length
		if start == 0 || end+2 > len(data) || data[end] != '\r' || data[end+1] != '\n' {
			return nil, 0
		}
		args, at = append(args, data[start:end]), end+2
	}
	return args, at
}

// shortHeader returns the number in the header line at data[at:] and where the line ends, or 0 for that.
func shortHeader(data []byte, at int, kind byte) (n, end int) {
	line := data[at:]
	if len(line) < 4 || line[0] != kind || line[1]-'0' > 9 {
		return 0, 0
	}
	n, i := int(line[1]-'0'), 2
	for ; line[i]-'0' <= 9 && n > 0 && i < 4 && i+2 < len(line); i++ {
		n = n*10 + int(line[i]-'0')
	}
	if line[i] != '\r' || line[i+1] != '\n' {
		return 0, 0
	}
	return n, at + i + 2
}

func (f *Framer) inline(data []byte, args [][]byte) ([][]byte, int, error) {
	line, err := f.line(data, "too big inline request")
	if line == nil {
		return args, 0, err
	}
	*f = Framer{}
	words, ok := SplitWords(line)
	if !ok {
		return args, 0, ProtocolError("unbalanced quotes in request")
	}
	return append(args, words...), len(line), nil
}

// array checks as much of an array of bulks as has arrived.
func (f *Framer) array(data []byte, limits Limits) (whole bool, err error) {
	if f.checked == 0 {
		if done, err := f.arrayHeader(data, limits); !done {
			return false, err
		}
	}
	for {
		if f.inBulk {
			if len(data) < f.checked {
				return false, nil
			}
			if data[f.checked-2] != '\r' || data[f.checked-1] != '\n' {
				return false, ProtocolError("invalid bulk length")
			}
			f.inBulk = false
		}
		if f.missing == 0 {
			return true, nil
		}
		if done, err := f.bulkHeader(data, limits); !done {
			return false, err
		}
	}
}

func (f *Framer) arrayHeader(data []byte, limits Limits) (done bool, err error) {
	count, done, err := f.length(data, "too big mbulk count string")
	switch {
	case !done:
		return false, err
	case count == badLength:
		return false, ProtocolError("invalid multibulk length")
	case limits.Guest && count > guestArgs:
		return false, ProtocolError("unauthenticated multibulk length")
	}
	f.count, f.missing = max(count, 0), max(count, 0)
	return true, nil
}

func (f *Framer) bulkHeader(data []byte, limits Limits) (done bool, err error) {
	if f.checked == len(data) {
		return false, nil
	}
	if kind := data[f.checked]; kind != '$' {
		return false, ProtocolError("expected '$', got '" + string([]byte{kind}) + "'")
	}
	size, done, err := f.length(data, "too big bulk count string")
	switch {
	case !done:
		return false, err
	case size < 0 || size > limits.MaxBulk:
		return false, ProtocolError("invalid bulk length")
	case limits.Guest && size > guestBulk:
		return false, ProtocolError("unauthenticated bulk length")
	}
	f.checked += size + len("\r\n")
	f.missing--
	f.inBulk = true
	return true, nil
}

// badLength stands for a header that holds neither -1 nor a plain number up to 2^31-1.
const badLength = -2

// length reads the header line at the framer's place and moves past it.
func (f *Framer) length(data []byte, tooLong ProtocolError) (n int, done bool, err error) {
	digits := data[f.checked+1:]
	var value int64
	i := 0
	for ; i < len(digits) && i < 10 && digits[i]-'0' <= 9; i++ {
		value = value*10 + int64(digits[i]-'0')
	}
	plain := i == 1 || i > 1 && digits[0] != '0' && value <= math.MaxInt32
	if plain && i+1 < len(digits) && digits[i] == '\r' && digits[i+1] == '\n' {
		f.checked += 1 + i + 2
		return int(value), true, nil
	}
	line, err := f.line(data, tooLong)
	if line == nil {
		return 0, false, err
	}
	f.checked += len(line)
	if string(line[1:]) == "-1\r\n" {
		return -1, true, nil
	}
	return badLength, true, nil
}

// line returns the line at the framer's place with its end, or nil if that hasn't arrived.
func (f *Framer) line(data []byte, tooLong ProtocolError) ([]byte, error) {
	from := max(f.searched, f.checked)
	if i := bytes.IndexByte(data[from:], '\n'); i >= 0 {
		data = data[:from+i+1]
	}
	f.searched = len(data)
	line, ended := bytes.CutSuffix(data[f.checked:], []byte("\n"))
	if len(bytes.TrimSuffix(line, []byte("\r"))) > maxLine {
		return nil, tooLong
	}
	if !ended {
		return nil, nil
	}
	return data[f.checked:], nil
}
