package rdb

import (
	"encoding/binary"
	"math"
	"strconv"
)

// An element is one string or integer of a packed form. Its text is nil for an integer.
type element struct {
	text   []byte
	number int64
}

// bytes spells an integer in *digits, and returns any other element as it is.
func (e element) bytes(digits *[20]byte) []byte {
	if e.text != nil {
		return e.text
	}
	return strconv.AppendInt(digits[:0], e.number, 10)
}

// A layout is one of the forms in which Redis packs elements into a string.
type layout string

const (
	listpack layout = "listpack"
	ziplist  layout = "ziplist"
	zipmap   layout = "zipmap"
	intset   layout = "intset"

	packEnd = 0xFF
	// uncounted stands in a header for more elements than it has room to count.
	uncounted = math.MaxUint16
	// wideLength says, in a ziplist and in a zipmap, that a length follows in four bytes.
	wideLength = 0xFE
)

// A pack walks a packed string, and tells its decoder of any damage.
type pack struct {
	d      *decoder
	layout layout
	rest   []byte
	// promised is the number of elements that the header gives, or -1.
	promised, taken int
	// width is the size of an intset's integers.
	width int
}

// pack reads a packed string. The decoder must not be read from until the pack has been walked.
func (d *decoder) pack(l layout) pack {
	p := pack{d: d, layout: l, rest: d.string(), promised: -1}
	size := len(p.rest)
	if l == intset {
		p.width, p.promised = p.uint32(), p.uint32()
		p.check(p.width == 2 || p.width == 4 || p.width == 8)
		return p
	}
	if p.check(size > 0 && p.rest[size-1] == packEnd); !d.ok() {
		return p
	}
	p.rest = p.rest[:size-1]
	if l == zipmap {
		if pairs := int(p.fixed(1)[0]); pairs < wideLength {
			p.promised = 2 * pairs
		}
		return p
	}
	if p.check(p.uint32() == size); l == ziplist {
		p.fixed(4) // where the last element starts
	}
	if count := binary.LittleEndian.Uint16(p.fixed(2)); count != uncounted {
		p.promised = int(count)
	}
	return p
}

func (p *pack) check(sound bool) {
	if !sound {
		p.d.failf("a value's %s is damaged", p.layout)
	}
}

// more reports whether an element follows.
func (p *pack) more() bool {
	p.check(len(p.rest) > 0 || p.promised < 0 || p.promised == p.taken)
	return len(p.rest) > 0 && p.d.ok()
}

// cut gives nil if fewer than n bytes are left.
func (p *pack) cut(n int) (head []byte) {
	if p.check(0 <= n && n <= len(p.rest)); p.d.ok() {
		head, p.rest = p.rest[:n], p.rest[n:]
	}
	return head
}

// fixed is cut for a few bytes, and gives zeros after an error.
func (p *pack) fixed(n int) []byte {
	if b := p.cut(n); p.d.ok() {
		return b
	}
	return make([]byte, n)
}

func (p *pack) uint32() int           { return int(binary.LittleEndian.Uint32(p.fixed(4))) }
func (p *pack) text(n int) element    { return element{text: p.cut(n)} }
func (p *pack) integer(n int) element { return element{number: signed(p.fixed(n))} }

func (p *pack) next() element {
	p.taken++
	switch {
	case !p.d.ok():
		return element{}
	case p.layout == listpack:
		return p.nextInListpack()
	case p.layout == ziplist:
		return p.nextInZiplist()
	case p.layout == zipmap:
		return p.nextInZipmap()
	}
	return p.integer(p.width)
}

// nextNumber reads an element that must be an integer.
func (p *pack) nextNumber() int64 {
	e := p.next()
	p.check(e.text == nil)
	return e.number
}

func (p *pack) shortOrWide() int {
	n := p.fixed(1)[0]
	if p.check(n != packEnd); n == wideLength {
		return p.uint32()
	}
	return int(n)
}

func (p *pack) nextInZipmap() element {
	length := p.shortOrWide()
	if p.taken%2 == 1 {
		return p.text(length)
	}
	unused := int(p.fixed(1)[0])
	value := p.text(length)
	p.cut(unused)
	return value
}

func (p *pack) nextInZiplist() element {
	p.shortOrWide() // the size of the element before
	switch tag := p.fixed(1)[0]; {
	case tag < 0x40:
		return p.text(int(tag))
	case tag < 0x80:
		return p.text(int(tag&0x3F)<<8 | int(p.fixed(1)[0]))
	case tag < 0xC0:
		return p.text(int(binary.BigEndian.Uint32(p.fixed(4))))
	case tag == 0xFE:
		return p.integer(1)
	case tag == 0xF0:
		return p.integer(3)
	case tag == 0xC0, tag == 0xD0, tag == 0xE0:
		return p.integer(2 << (tag>>4 - 0xC))
	default:
		p.check(0xF1 <= tag && tag <= 0xFD)
		return element{number: int64(tag) - 0xF1}
	}
}
