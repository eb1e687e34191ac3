package structpack

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const (
	maxIntegerSize = 32
	maxAlignment   = 8
)

type kind uint8

const (
	signed kind = iota
	unsigned
	float
	padding
	counted    // c: so many bytes; with c0 the size comes from the data
	terminated // s: bytes up to a zero
	control    // sets the byte order or the alignment
	unknown
)

// A field is one option of a format.
type field struct {
	kind   kind
	size   int
	letter byte
}

// A format reads a format string, and keeps the byte order and alignment that it has set so far.
type format struct {
	l         *lua.LState
	rest      string
	bigEndian bool
	alignment int
}

func newFormat(l *lua.LState) format {
	return format{l: l, rest: luart.CString(luart.CheckString(l, 1)), alignment: 1}
}

func (f *format) next() field {
	luart.Poll(f.l)
	letter := f.rest[0]
	f.rest = f.rest[1:]
	kind, size := f.classify(letter)
	return field{kind, size, letter}
}

func (f *format) classify(letter byte) (kind, int) {
	integer := unsigned
	if letter >= 'a' {
		integer = signed
	}
	switch letter {
	case 'b', 'B':
		return integer, 1
	case 'h', 'H':
		return integer, 2
	case 'l', 'L', 'T':
		return integer, 8
	case 'i', 'I':
		return integer, f.integerSize()
	case 'f':
		return float, 4
	case 'd':
		return float, 8
	case 'x':
		return padding, 1
	case 'c':
		return counted, f.number(1)
	case 's':
		return terminated, 0
	case '>', '<':
		f.bigEndian = letter == '>'
	case '!':
		if f.alignment = f.number(maxAlignment); f.alignment == 0 || f.alignment&(f.alignment-1) != 0 {
			luart.Errorf(f.l, "alignment %d is not a power of 2", f.alignment)
		}
	case ' ':
	default:
		return unknown, 0
	}
	return control, 0
}

func (f *format) integerSize() int {
	size := f.number(4)
	if size > maxIntegerSize {
		luart.Errorf(f.l, "integral size %d is larger than limit of %d", size, maxIntegerSize)
	}
	return size
}

// number reads the digits that come next, if there are any.
func (f *format) number(otherwise int) int {
	if f.rest == "" || !isDigit(f.rest[0]) {
		return otherwise
	}
	var n int64
	for ; f.rest != "" && isDigit(f.rest[0]); f.rest = f.rest[1:] {
		if n = n*10 + int64(f.rest[0]-'0'); n > math.MaxInt32 {
			luart.Errorf(f.l, "integral size overflow")
		}
	}
	return int(n)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

// gap is the padding that aligns a field at offset. It is Redis's even for sizes that are no power of two.
func (f *format) gap(fd field, offset uint64) uint64 {
	if fd.size == 0 || fd.kind == counted {
		return 0
	}
	size := uint64(min(fd.size, f.alignment))
	return (size - offset&(size-1)) & (size - 1)
}

// significance gives the place value, in bytes, of byte i of a number of the given size.
func (f *format) significance(i, size int) int {
	if f.bigEndian {
		return size - 1 - i
	}
	return i
}

func (f *format) refuse(fd field) {
	luart.ArgError(f.l, 1, "invalid format option '"+string([]byte{fd.letter})+"'")
}
