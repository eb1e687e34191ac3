package rdb

import (
	"encoding/binary"
	"math"
)

// LZF is a series of literal runs and back-references. The top three bits of a
// control byte are 0 for a run, or else a reference's length less two, where 7 means
// that another byte adds to it.
const (
	maxRun      = 32
	maxDistance = 1 << 13
	minMatch    = 3
	longMatch   = 7
	maxMatch    = 2 + longMatch + math.MaxUint8
	// maxExpansion is what a series of the longest references, three bytes each, achieves.
	maxExpansion = maxMatch / 3

	matchBits = 12
)

// A compressor remembers where it last saw each hash of three bytes.
type compressor struct {
	// seen holds positions plus base, so that moving base on forgets them all at once.
	seen [1 << matchBits]uint32
	base uint32
}

// compress appends the LZF form of src, which depends on nothing compressed before.
func (c *compressor) compress(dst, src []byte) []byte {
	if c.base == 0 || uint64(c.base)+uint64(len(src)) > math.MaxUint32 {
		*c = compressor{base: 1}
	}
	literal := 0
	for at := 0; at+4 <= len(src); {
		slot := &c.seen[binary.LittleEndian.Uint32(src[at:])<<8*0x9E3779B1>>(32-matchBits)]
		from, length := int(int64(*slot)-int64(c.base)), 0
		if *slot >= c.base && at-from <= maxDistance {
			length = commonPrefix(src[from:], src[at:min(at+maxMatch, len(src))])
		}
		*slot = c.base + uint32(at)
		if length < minMatch {
			at += 1 + (at-literal)>>7 // hurry through data that doesn't repeat
			continue
		}
		dst = appendReference(appendRuns(dst, src[literal:at]), at-from, length)
		at += length
		literal = at
	}
	c.base += uint32(len(src))
	return appendRuns(dst, src[literal:])
}

func commonPrefix(longer, b []byte) (n int) {
	for n < len(b) && longer[n] == b[n] {
		n++
	}
	return n
}

func appendRuns(dst, literal []byte) []byte {
	for len(literal) > 0 {
		n := min(len(literal), maxRun)
		dst, literal = append(append(dst, byte(n-1)), literal[:n]...), literal[n:]
	}
	return dst
}

func appendReference(dst []byte, distance, length int) []byte {
	distance, length = distance-1, length-2
	dst = append(dst, byte(min(length, longMatch)<<5|distance>>8))
	if length >= longMatch {
		dst = append(dst, byte(length-longMatch))
	}
	return append(dst, byte(distance))
}

// expand fills dst from src, and reports whether src was the LZF form of exactly that many bytes.
func expand(dst, src []byte) bool {
	at := 0
	for len(src) > 1 {
		control, length := int(src[0]), int(src[0]>>5)
		src = src[1:]
		if length == 0 {
			if control >= len(src) || control >= len(dst)-at {
				return false
			}
			at += copy(dst[at:], src[:control+1])
			src = src[control+1:]
			continue
		}
		if length == longMatch {
			length, src = length+int(src[0]), src[1:]
		}
		if len(src) == 0 {
			return false
		}
		from, end := at-1-(control%maxRun<<8|int(src[0])), at+length+2
		if src = src[1:]; from < 0 || end > len(dst) {
			return false
		}
		for at < end { // a reference may overlap what it produces
			at += copy(dst[at:end], dst[from:at])
		}
	}
	return len(src) == 0 && at == len(dst)
}
