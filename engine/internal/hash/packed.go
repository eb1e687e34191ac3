package hash

import (
	"encoding/binary"
	"strconv"

	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// packed holds a small hash's fields and values by turns. Each is a cell: one byte with its length and perhaps
// integerFlag, and then its text or its integer. A long value's cell starts with longMark and two bytes of length.
type packed []byte

const (
	integerFlag = 0x80
	longMark    = integerFlag - 1
	longHead    = 3
	// maxCell is the size of the longest cell but a long value's.
	maxCell = 1 + pack.MaxMemberBytes
	// outgrown marks for good a hash that has been too large for Redis's compact encoding.
	outgrown = pack.FirstMark
)

func long(s []byte) bool { return len(s) > pack.MaxMemberBytes }

// cellOf packs s in room. If s is long, that is only the cell's head, and s is to follow.
func cellOf(room *[maxCell]byte, s []byte) (cell, rest []byte) {
	if long(s) {
		return binary.LittleEndian.AppendUint16(append(room[:0], longMark), uint16(len(s))), s
	}
	if n, ok := text.ParseInt(s); ok && len(s) > 1 {
		width := pack.Width(n)
		room[0] = integerFlag | byte(width)
		pack.Store(room[:], 1, width, n)
		return room[:1+width], nil
	}
	room[0] = byte(len(s))
	return room[:1+copy(room[1:], s)], nil
}

// next returns the offset of the cell after the one at an offset.
func (p packed) next(offset int) int {
	if p[offset] == longMark {
		return offset + longHead + int(p[offset+1]) + int(p[offset+2])<<8
	}
	return offset + 1 + int(p[offset]&^integerFlag)
}

// cell returns the text at an offset, or nil and the integer there.
func (p packed) cell(offset int) (s []byte, n int64) {
	end := p.next(offset)
	if p[offset] >= integerFlag {
		return nil, pack.Load(p, offset+1, end-offset-1)
	}
	if p[offset] == longMark {
		return p[offset+longHead : end : end], 0
	}
	return p[offset+1 : end : end], 0
}

// value returns the cell at an offset as text. An integer is appended to digits.
func (p packed) value(offset int, digits []byte) []byte {
	s, n := p.cell(offset)
	if s == nil {
		return strconv.AppendInt(digits, n, 10)
	}
	return s
}

// entry returns the entry that starts at an offset, and the offset of the next.
func (p packed) entry(offset int, digits *pack.Digits) (e Entry, next int) {
	spell := func(s []byte, n int64) []byte {
		if s == nil {
			return digits.Spell(n)
		}
		return s
	}
	middle := p.next(offset)
	return Entry{spell(p.cell(offset)), spell(p.cell(middle))}, p.next(middle)
}

// find returns the offsets of the entry whose field is the given cell, of its value and of its end.
// For a missing field all are the end of p.
func (p packed) find(field []byte) (start, middle, end int) {
	// Fields often differ only at their ends.
	for last := field[len(field)-1]; start < len(p); start = end {
		middle = p.next(start)
		end = p.next(middle)
		if p[middle-1] == last && text.String(p[start:middle]) == text.String(field) {
			return start, middle, end
		}
	}
	return start, start, start
}

// lookUp is find for a field as text.
func (p packed) lookUp(field []byte) (start, middle, end int) {
	if long(field) {
		return len(p), len(p), len(p)
	}
	var room [maxCell]byte
	cell, _ := cellOf(&room, field)
	return p.find(cell)
}

// put gives a value to a field that isn't long.
func (p packed) put(field, value []byte) (_ packed, added bool) {
	var fieldRoom, valueRoom [maxCell]byte
	field, _ = cellOf(&fieldRoom, field)
	cell, rest := cellOf(&valueRoom, value)
	start, middle, end := p.find(field)
	if added = start == end; added {
		p = pack.Resize(p, end+len(field)+len(cell)+len(rest))
		middle += copy(p[start:], field)
	} else {
		p = pack.Splice(p, middle, end, len(cell)+len(rest))
	}
	copy(p[middle+copy(p[middle:], cell):], rest)
	return p, added
}
