package rdb

import (
	"encoding/binary"
	"math/bits"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// The first byte of a listpack's element. Below tagText6 it is a small integer itself.
const (
	tagText6  = 0x80
	tagInt13  = 0xC0
	tagText12 = 0xE0
	tagText32 = 0xF0
	tagInt16  = 0xF1 // the next tag is for 24 bits
	tagInt32  = 0xF3
	tagInt64  = 0xF4

	listpackHeader = 6
)

func (p *pack) nextInListpack() (e element) {
	before := len(p.rest)
	switch tag := p.fixed(1)[0]; {
	case tag < tagText6:
		e.number = int64(tag)
	case tag < tagInt13:
		e = p.text(int(tag - tagText6))
	case tag < tagText12:
		e.number = (int64(tag)<<8 | int64(p.fixed(1)[0])) << (64 - 13) >> (64 - 13)
	case tag < tagText32:
		e = p.text(int(tag-tagText12)<<8 | int(p.fixed(1)[0]))
	case tag == tagText32:
		e = p.text(p.uint32())
	case tag <= tagInt32:
		e = p.integer(2 + int(tag-tagInt16))
	default:
		p.check(tag == tagInt64)
		e = p.integer(8)
	}
	var room [10]byte
	trailer := appendTrailer(room[:0], before-len(p.rest))
	if trailer[0] == 0 && len(p.rest) > 0 && p.rest[0] != 0 { // later releases leave the needless group out
		trailer = trailer[1:]
		trailer[0] &^= 0x80
	}
	p.check(string(p.cut(len(trailer))) == string(trailer))
	return e
}

// appendTrailer appends an element's size for readers that walk backwards, in groups of
// seven bits. Redis 7 takes one group more than it needs for 2^14-1, 2^21-1 and 2^28-1.
func appendTrailer(dst []byte, size int) []byte {
	if size < 1<<7 {
		return append(dst, byte(size))
	}
	shift := (bits.Len(uint(size+1)) - 1) / 7 * 7
	dst = append(dst, byte(size>>shift))
	for shift -= 7; shift >= 0; shift -= 7 {
		dst = append(dst, byte(size>>shift)|0x80)
	}
	return dst
}

// A listpackBuilder makes a listpack in a buffer.
type listpackBuilder struct {
	data  []byte
	count int
}

func newListpack(buffer []byte) listpackBuilder {
	return listpackBuilder{data: append(buffer[:0], make([]byte, listpackHeader)...)}
}

func (l *listpackBuilder) number(n int64) {
	start := len(l.data)
	switch size := bits.Len64(uint64(n^n>>63)) + 1; {
	case 0 <= n && n < tagText6:
		l.data = append(l.data, byte(n))
	case size <= 13:
		l.data = append(l.data, tagInt13|byte(n>>8)&0x1F, byte(n))
	case size <= 32:
		width := (size + 7) / 8
		l.data = binary.LittleEndian.AppendUint32(append(l.data, tagInt16+byte(width-2)), uint32(n))[:start+1+width]
	default:
		l.data = binary.LittleEndian.AppendUint64(append(l.data, tagInt64), uint64(n))
	}
	l.close(start)
}

func (l *listpackBuilder) string(s []byte) {
	start := len(l.data)
	switch n, isNumber := text.ParseInt(s); {
	case isNumber:
		l.number(n)
		return
	case len(s) < 1<<6:
		l.data = append(l.data, tagText6|byte(len(s)))
	case len(s) < 1<<12:
		l.data = append(l.data, tagText12|byte(len(s)>>8), byte(len(s)))
	default:
		l.data = binary.LittleEndian.AppendUint32(append(l.data, tagText32), uint32(len(s)))
	}
	l.data = append(l.data, s...)
	l.close(start)
}

func (l *listpackBuilder) close(start int) {
	l.data = appendTrailer(l.data, len(l.data)-start)
	l.count++
}

func (l *listpackBuilder) finish() []byte {
	l.data = append(l.data, packEnd)
	binary.LittleEndian.PutUint32(l.data, uint32(len(l.data)))
	binary.LittleEndian.PutUint16(l.data[4:], uint16(min(l.count, uncounted)))
	return l.data
}
