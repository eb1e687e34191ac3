package pack

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math"
	"strconv"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// Up to these limits Redis packs members.
const (
	MaxMembers     = 128
	MaxMemberBytes = 64
)

// FirstMark is the lowest bit of Form that Members leaves to the collection.
const FirstMark = 1 << 8

// Members is a Run that holds a sequence of distinct strings, each with an integer as its tag.
//
// It has four columns: a byte of each member's hash, which one vector instruction searches many of; the tags;
// the members' lengths; and their bytes. While all the members are integers, they stand in the place of the lengths
// and the last column is empty. Integers have the width of their column's widest, and tags that are all 0 have none.
type Members Run

var seed = maphash.MakeSeed()

func fingerprint(member string) byte { return byte(maphash.String(seed, member)) }

// Members returns the run as a sequence of members.
func (r *Run) Members() *Members { return (*Members)(r) }

func (m *Members) run() *Run { return (*Run)(m) }

func (m *Members) tagWidth() int { return int(m.Form & 15) }

// numberWidth is 0 if the members are kept as text.
func (m *Members) numberWidth() int { return int(m.Form >> 4 & 15) }

func (m *Members) setWidths(tag, number int) {
	m.Form = m.Form&^(FirstMark-1) | uint16(number<<4|tag)
}

// cells returns the offset of the third column.
func (m *Members) cells() int { return int(m.count) * (1 + m.tagWidth()) }

// textAt returns the offset of member i's bytes, or for Count the end of all.
func (m *Members) textAt(b []byte, i int) int {
	switch count, cells := int(m.count), m.cells(); {
	case m.numberWidth() > 0:
		return len(b)
	case i > count/2:
		return len(b) - sum(b[cells+i:cells+count])
	default:
		return cells + count + sum(b[cells:cells+i])
	}
}

// sum adds lengths up, eight at a time.
func sum(lengths []byte) (total int) {
	const evenBytes, eachLane = 0x00ff00ff00ff00ff, 0x0001000100010001
	var lanes uint64
	for ; len(lengths) >= wordBytes; lengths = lengths[wordBytes:] {
		word := binary.LittleEndian.Uint64(lengths)
		lanes += word&evenBytes + word>>8&evenBytes
	}
	for _, length := range lengths {
		total += int(length)
	}
	return total + int(lanes*eachLane>>48)
}

// Tag returns the tag of member i.
func (m *Members) Tag(i int) int64 {
	width := m.tagWidth()
	if width == 0 {
		return 0
	}
	return Load(m.run().Bytes(), int(m.count)+i*width, width)
}

// At returns member i. An integer is spelled in digits, or in new memory if that has no room.
func (m *Members) At(i int, digits []byte) string {
	b := m.run().Bytes()
	if width := m.numberWidth(); width > 0 {
		return text.String(strconv.AppendInt(digits[:0], Load(b, m.cells()+i*width, width), 10))
	}
	return text.String(b[m.textAt(b, i):][:b[m.cells()+i]])
}

// Find returns a member's place, or -1.
func (m *Members) Find(member string) int {
	b, wanted, width := m.run().Bytes(), fingerprint(member), m.numberWidth()
	for i := 0; ; i++ {
		passed := bytes.IndexByte(b[i:m.count], wanted)
		if passed < 0 {
			return -1
		}
		if i += passed; width == 0 {
			if int(b[m.cells()+i]) == len(member) && text.String(b[m.textAt(b, i):][:len(member)]) == member {
				return i
			}
		} else if n, ok := text.ParseInt(text.Bytes(member)); ok && n == Load(b, m.cells()+i*width, width) {
			return i
		}
	}
}

// Walk yields the members from place from up to place to, the last one first if reverse is set.
// They all stay good until the run changes.
func (m *Members) Walk(from, to int, reverse bool, yield func(i int, member string) bool) {
	b, cells, width := m.run().Bytes(), m.cells(), m.numberWidth()
	i, step, border := from, 1, from
	if reverse {
		i, step, border = to-1, -1, to
	}
	offset := m.textAt(b, border)
	var member []byte
	var digits Digits
	for left := to - from; left > 0; left, i = left-1, i+step {
		switch {
		case width > 0:
			member = digits.Spell(Load(b, cells+i*width, width))
		case reverse:
			member = b[offset-int(b[cells+i]) : offset]
			offset -= len(member)
		default:
			member = b[offset:][:b[cells+i]]
			offset += len(member)
		}
		if !yield(i, text.String(member)) {
			return
		}
	}
}

// Takes reports whether there is room for a member. Longer ones than Redis
// packs are taken too, while the run is no larger than it could be without them.
func (m *Members) Takes(member string) bool {
	const largest = MaxMembers * (1 + wordBytes + 1 + MaxMemberBytes)
	return m.count < MaxMembers && len(member) <= math.MaxUint8 && m.run().length()+len(member) <= largest
}

// Insert gives place i to a new member, which the run takes and which is no view of it.
func (m *Members) Insert(i int, member string, tag int64) {
	tagWidth, numberWidth, cell := m.tagWidth(), 0, int64(len(member))
	if tag != 0 {
		tagWidth = max(tagWidth, Width(tag))
	}
	if m.count == 0 || m.numberWidth() > 0 {
		if n, ok := text.ParseInt(text.Bytes(member)); ok {
			numberWidth, cell = max(m.numberWidth(), Width(n)), n
		}
	}
	if tagWidth != m.tagWidth() || numberWidth != m.numberWidth() {
		m.widen(tagWidth, numberWidth)
	}
	m.place(i, member, tag, cell)
}

// place is Insert for what fits the widths. The cell is the member's number or its length.
func (m *Members) place(i int, member string, tag, cell int64) {
	b, count, tagWidth, cellWidth := m.run().Bytes(), int(m.count), m.tagWidth(), max(m.numberWidth(), 1)
	hash := fingerprint(member)
	if m.numberWidth() > 0 {
		member = ""
	}
	tagAt, cellAt, textAt, end := count+i*tagWidth, m.cells()+i*cellWidth, m.textAt(b, i), len(b)
	row := 1 + tagWidth + cellWidth
	b = Resize(b, end+row+len(member))
	copy(b[textAt+row+len(member):], b[textAt:end])
	copy(b[cellAt+row:], b[cellAt:textAt])
	copy(b[tagAt+1+tagWidth:], b[tagAt:cellAt])
	copy(b[i+1:], b[i:tagAt])
	b[i] = hash
	Store(b, tagAt+1, tagWidth, tag)
	Store(b, cellAt+1+tagWidth, cellWidth, cell)
	copy(b[textAt+row:], member)
	m.run().Hold(b, count+1)
}

// widen lays the members out anew.
func (m *Members) widen(tagWidth, numberWidth int) {
	wide := Members{Form: m.Form}
	wide.setWidths(tagWidth, numberWidth)
	var digits [MaxDigits]byte
	for i := range int(m.count) {
		member := m.At(i, digits[:])
		cell := int64(len(member))
		if numberWidth > 0 {
			cell, _ = text.ParseInt(text.Bytes(member))
		}
		wide.place(i, member, m.Tag(i), cell)
	}
	Release(m.run().Bytes())
	*m = wide
}

// Delete removes the members from place from up to place to.
func (m *Members) Delete(from, to int) {
	b, count, tagWidth, cellWidth := m.run().Bytes(), int(m.count), m.tagWidth(), max(m.numberWidth(), 1)
	cells, textFrom := m.cells(), m.textAt(b, from)
	textTo := textFrom
	if m.numberWidth() == 0 {
		textTo += sum(b[cells+from : cells+to])
	}
	end := from + copy(b[from:], b[to:count+from*tagWidth])
	end += copy(b[end:], b[count+to*tagWidth:cells+from*cellWidth])
	end += copy(b[end:], b[cells+to*cellWidth:textFrom])
	end += copy(b[end:], b[textTo:])
	m.run().Hold(Resize(b, end), count-(to-from))
}
