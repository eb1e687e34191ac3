package rdb

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
)

// A decoder reads the format's numbers and strings. Its first error stays, and
// all that it reads afterwards is zero or empty, so callers check once per record or loop.
type decoder struct {
	// window is what source has buffered, or the whole input if source is nil.
	window []byte
	at     int
	source *bufio.Reader
	// before counts the bytes ahead of the window, and sum is their checksum.
	before int64
	sum    uint64
	err    error

	// valkey is set for Valkey's own versions, in which some kinds and opcodes mean other things.
	valkey    bool
	templates map[uint64]template
	// annotated means that a module has attached data to the next value, and pinned counts the keys marked not to be evicted.
	annotated bool
	pinned    int64

	// These hold what doesn't lie in the window in one piece.
	small, compressed, first, second []byte
}

func (d *decoder) ok() bool { return d.err == nil }

func (d *decoder) fail(err error) {
	if d.ok() {
		d.err = err
	}
}

func (d *decoder) failf(format string, args ...any) { d.fail(fmt.Errorf(format, args...)) }

func (d *decoder) offset() int64 { return d.before + int64(d.at) }

// consume takes from the source what has been read, and nothing beyond.
func (d *decoder) consume() {
	d.sum = checksum(d.sum, d.window[:d.at])
	d.before = d.offset()
	_, err := d.source.Discard(d.at)
	d.fail(err)
	d.window, d.at = nil, 0
}

// refill replaces a window that has been read to its end.
func (d *decoder) refill() {
	err := io.EOF
	if d.source != nil {
		d.consume()
		if _, err = d.source.Peek(1); err == nil {
			d.window, err = d.source.Peek(d.source.Buffered())
		}
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	d.fail(err)
}

// take returns the next n bytes, which are good until the next read. Those that
// span windows are gathered in *spill, which grows only as they arrive.
func (d *decoder) take(n int, spill *[]byte) []byte {
	if d.ok() && n <= len(d.window)-d.at {
		d.at += n
		return d.window[d.at-n : d.at]
	}
	gathered := (*spill)[:0]
	for d.ok() && len(gathered) < n {
		if d.at == len(d.window) {
			d.refill()
		}
		part := d.window[d.at:][:min(n-len(gathered), len(d.window)-d.at)]
		if len(part) > cap(gathered)-len(gathered) {
			gathered = slices.Grow(gathered, min(len(gathered)+len(part), n-len(gathered)))
		}
		gathered, d.at = append(gathered, part...), d.at+len(part)
	}
	if *spill = gathered; !d.ok() {
		return nil
	}
	return gathered
}

// fixed is take for a few bytes, and gives zeros after an error.
func (d *decoder) fixed(n int) []byte {
	if b := d.take(n, &d.small); d.ok() {
		return b
	}
	return make([]byte, n)
}

func (d *decoder) byte() byte     { return d.fixed(1)[0] }
func (d *decoder) uint64() uint64 { return binary.LittleEndian.Uint64(d.fixed(8)) }
func (d *decoder) number() uint64 { return d.numberFrom(d.byte()) }

func (d *decoder) numberFrom(first byte) uint64 {
	switch {
	case first < length14:
		return uint64(first)
	case first < length32:
		return uint64(first-length14)<<8 | uint64(d.byte())
	case first == length32:
		return uint64(binary.BigEndian.Uint32(d.fixed(4)))
	case first == length64:
		return binary.BigEndian.Uint64(d.fixed(8))
	}
	d.failf("no length starts with the byte %#x", first)
	return 0
}

// each reads a count and yields that many times, unless an error comes first.
func (d *decoder) each(yield func() bool) {
	for n := d.number(); n > 0 && d.ok(); n-- {
		if !yield() {
			return
		}
	}
}

func (d *decoder) stringLength(n uint64) int {
	if n > maxString {
		d.failf("a string of %d bytes is longer than Tandem can hold", n)
		return 0
	}
	return int(n)
}

// string returns a string that is good until the next read.
func (d *decoder) string() []byte { return d.stringIn(&d.second) }

// text returns a copy of a string.
func (d *decoder) text() string { return string(d.string()) }

// keep returns a string that is good until *buffer is used again.
func (d *decoder) keep(buffer *[]byte) []byte {
	s := d.stringIn(buffer)
	*buffer = append((*buffer)[:0], s...)
	return *buffer
}

func (d *decoder) stringIn(spill *[]byte) []byte {
	switch first := d.byte(); first {
	case stringInt8, stringInt16, stringInt32:
		*spill = strconv.AppendInt((*spill)[:0], signed(d.fixed(1<<(first-stringInt8))), 10)
		return *spill
	case stringLZF:
		return d.expand(spill)
	default:
		return d.take(d.stringLength(d.numberFrom(first)), spill)
	}
}

func (d *decoder) expand(spill *[]byte) []byte {
	packed, length := d.stringLength(d.number()), d.stringLength(d.number())
	if src := d.take(packed, &d.compressed); length/maxExpansion <= len(src) {
		if *spill = slices.Grow((*spill)[:0], length)[:length]; expand(*spill, src) {
			return *spill
		}
	}
	d.failf("a compressed string is damaged")
	return nil
}

// signed reads a little-endian integer of one to eight bytes.
func signed(b []byte) int64 {
	n := int64(int8(b[len(b)-1]))
	for i := len(b) - 2; i >= 0; i-- {
		n = n<<8 | int64(b[i])
	}
	return n
}
