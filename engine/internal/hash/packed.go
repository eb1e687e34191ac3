package hash

import (
	"strconv"

	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// packed holds a small hash's fields and values by turns. Each is a cell: one
// byte with its length and perhaps integerFlag, and then its text or its integer.
type packed []byte

const (
	integerFlag = 0x80
	// maxCell is the size of the longest cell.
	maxCell = 1 + pack.MaxMemberBytes
	// outgrown marks for good a hash that has been too large for Redis's compact encoding.
	outgrown = pack.FirstMark
)

// cellOf packs s, which is within the limit, in room.
func cellOf(room *[maxCell]byte, s []byte) []byte {
	if n, ok := text.ParseInt(s); ok && len(s) > 1 {
		width := pack.Width(n)
		room[0] = integerFlag | byte(width)
		pack.Store(room[:], 1, width, n)
		return room[:1+width]
	}
	room[0] = byte(len(s))
	return room[:1+copy(room[1:], s)]
}

// next returns the offset of the cell after the one at an offset.
func (p packed) next(offset int) int { return offset + 1 + int(p[offset]&^integerFlag) }

// cell returns the text at an offset, or nil and the integer there.
func (p packed) cell(offset int) (s []byte, n int64) {
	end := p.next(offset)
	if p[offset] >= integerFlag {
		return nil, pack.Load(p, offset+1, end-offset-1)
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
	if len(field) > pack.MaxMemberBytes {
		return len(p), len(p), len(p)
	}
	var room [maxCell]byte
	return p.find(cellOf(&room, field))
}

// put gives a field a value. Both are within the limit.
func (p packed) put(field, value []byte) (_ packed, added bool) {
	var fieldRoom, valueRoom [maxCell]byte
	field, value = cellOf(&fieldRoom, field), cellOf(&valueRoom, value)
	start, middle, end := p.find(field)
	if added = start == end; added {
		p = pack.Resize(p, end+len(field)+len(value))
		middle += copy(p[start:], field)
	} else {
		p = pack.Splice(p, middle, end, len(value))
	}
	copy(p[middle:], value)
	return p, added
}
