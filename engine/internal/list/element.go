package list

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"strconv"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// A packed element can be read from either side, where its outermost byte tells its size.
//
// Text stands between its length and that again in reverse. The length is one byte, or longText and a varint.
// An integer is zigzagged. Its two outer bytes each have integerFlag, three bits for the number of
// bytes between them, and half of its lowest byte.
const (
	longText    = 0x7f
	integerFlag = 0x80
)

// An element is a value that is ready to be packed.
type element struct {
	text    []byte
	zigzag  uint64
	integer bool
	size    int
}

func elementOf(value []byte) element {
	if n, ok := text.ParseInt(value); ok {
		zigzag := uint64(n<<1 ^ n>>63)
		return element{zigzag: zigzag, integer: true, size: 2 + (bits.Len64(zigzag>>8)+7)/8}
	}
	return element{text: value, size: len(value) + 2*lengthBytes(len(value))}
}

func lengthBytes(length int) int {
	if length < longText {
		return 1
	}
	return 1 + (bits.Len(uint(length))+6)/7
}

// write fills dst, which has the element's size.
func (e *element) write(dst []byte) {
	last := len(dst) - 1
	switch {
	case e.integer:
		frame := integerFlag | byte(last-1)<<4
		dst[0], dst[last] = frame|byte(e.zigzag)&15, frame|byte(e.zigzag)>>4
		for i, rest := 1, e.zigzag>>8; i < last; i, rest = i+1, rest>>8 {
			dst[i] = byte(rest)
		}
	case len(e.text) < longText:
		dst[0], dst[last] = byte(len(e.text)), byte(len(e.text))
		copy(dst[1:], e.text)
	default:
		dst[0] = longText
		n := 1 + binary.PutUvarint(dst[1:], uint64(len(e.text)))
		copy(dst[n:], e.text)
		for i := range n {
			dst[last-i] = dst[i]
		}
	}
}

// is reports whether one packed element is e.
func (e *element) is(packed []byte) bool {
	switch {
	case len(packed) != e.size || e.integer != (packed[0] >= integerFlag):
		return false
	case e.integer:
		return zigzagIn(packed) == e.zigzag
	}
	return bytes.Equal(textIn(packed), e.text)
}

func zigzagIn(packed []byte) (zigzag uint64) {
	last := len(packed) - 1
	for i := last - 1; i > 0; i-- {
		zigzag = zigzag<<8 | uint64(packed[i])
	}
	return zigzag<<8 | uint64(packed[last]<<4|packed[0]&15)
}

func textIn(packed []byte) []byte {
	frame := 1
	if packed[0] == longText {
		_, n := binary.Uvarint(packed[1:])
		frame += n
	}
	return packed[frame : len(packed)-frame : len(packed)-frame]
}

// valueIn returns the value of one packed element. An integer is appended to digits.
func valueIn(packed, digits []byte) []byte {
	if packed[0] < integerFlag {
		return textIn(packed)
	}
	zigzag := zigzagIn(packed)
	return strconv.AppendInt(digits, int64(zigzag>>1)^-int64(zigzag&1), 10)
}

// cut splits packed elements into the one at an end and the rest.
func cut(packed []byte, end End) (one, rest []byte) {
	at, step := 0, 1
	if end == Tail {
		at, step = len(packed)-1, -1
	}
	size := 2 + int(packed[at])
	if packed[at] >= integerFlag {
		size = 2 + int(packed[at]>>4&7)
	} else if packed[at] == longText {
		length := 0
		for shift, more := 0, true; more; shift += 7 {
			at += step
			length |= int(packed[at]&0x7f) << shift
			more = packed[at] >= 0x80
		}
		size = length + 2*lengthBytes(length)
	}
	if end == Head {
		return packed[:size], packed[size:]
	}
	return packed[len(packed)-size:], packed[:len(packed)-size]
}

// skip returns packed without n elements at an end.
func skip(packed []byte, end End, n int) []byte {
	for range n {
		_, packed = cut(packed, end)
	}
	return packed
}
