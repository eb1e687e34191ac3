package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
	"slices"
)

// Valkey can compress a whole file. It then writes envelope and one LZ4 frame, and
// leaves the checking to the frame.
const (
	envelopeMagic = "VCS"
	// envelope goes on with its version, the codec, a zero, and the kind of contents.
	envelope = envelopeMagic + "\x01\x01\x00\x01"

	lz4Magic = "\x04\x22\x4d\x18"
	// lz4Reach is how far back a match may lie, and lz4MinMatch how short it may be.
	lz4Reach    = 64 << 10
	lz4MinMatch = 4
	// lz4Stored marks the size of a block that isn't compressed.
	lz4Stored = 1 << 31
)

// The flags of a frame.
const (
	lz4Dictionary  = 0x01
	lz4ContentSum  = 0x04
	lz4ContentSize = 0x08
	lz4BlockSums   = 0x10
	lz4Version     = 0x40
)

var errLZ4 = errors.New("the LZ4 compression is damaged")

// A frame reads the contents of an LZ4 frame, and takes no byte beyond its end.
type frame struct {
	d        *decoder
	flags    byte
	maxBlock int
	// out is the latest block after what its matches can reach, and unread the end of it.
	out, unread []byte
	sum         xxHash
	ended       bool
}

func (d *decoder) frame() *frame {
	f := &frame{d: d, sum: newXXHash()}
	f.check(string(d.fixed(len(lz4Magic))) == lz4Magic)
	header := slices.Clone(d.fixed(2))
	f.flags, f.maxBlock = header[0], 1<<(8+2*(header[1]>>4&7))
	if f.flags&lz4ContentSize != 0 {
		header = append(header, d.fixed(8)...)
	}
	f.check(f.flags&(0xC0|lz4Dictionary) == lz4Version && d.byte() == byte(xxSum(header)>>8))
	return f
}

func (f *frame) check(sound bool) {
	if !sound {
		f.d.fail(errLZ4)
	}
}

func (f *frame) uint32() uint32 { return binary.LittleEndian.Uint32(f.d.fixed(4)) }

func (f *frame) checked() bool { return f.flags&(lz4ContentSum|lz4BlockSums) != 0 }

func (f *frame) Read(p []byte) (int, error) {
	for len(f.unread) == 0 && !f.ended && f.d.ok() {
		f.nextBlock()
	}
	switch {
	case !f.d.ok():
		return 0, f.d.err
	case f.ended:
		return 0, io.EOF
	}
	n := copy(p, f.unread)
	f.unread = f.unread[n:]
	return n, nil
}

func (f *frame) nextBlock() {
	header := f.uint32()
	if f.ended = header == 0; f.ended {
		f.check(f.flags&lz4ContentSum == 0 || f.uint32() == f.sum.value())
		f.d.consume()
		return
	}
	size := int(header &^ lz4Stored)
	f.check(size <= f.maxBlock)
	block := f.d.take(size, &f.d.compressed)
	if len(f.out) > 2*lz4Reach {
		f.out = append(f.out[:0], f.out[len(f.out)-lz4Reach:]...)
	}
	start := len(f.out)
	if header&lz4Stored != 0 {
		f.out = append(f.out, block...)
	} else {
		f.check(f.expand(block, start+f.maxBlock))
	}
	f.check(f.flags&lz4BlockSums == 0 || xxSum(block) == f.uint32())
	f.unread = f.out[start:]
	f.sum.write(f.unread)
}

// expand appends a block's contents to out, up to limit. A block is literals and matches by turns, and ends in literals.
func (f *frame) expand(block []byte, limit int) (sound bool) {
	// Four bits that are all set go on in bytes, until one that isn't full.
	length := func(start byte) int {
		n := int(start)
		for more := start == 0xF; more && len(block) > 0; block = block[1:] {
			n, more = n+int(block[0]), block[0] == 0xFF
		}
		return n
	}
	for len(block) > 0 {
		token := block[0]
		block = block[1:]
		n := length(token >> 4)
		if n > len(block) || n == len(block)-1 || len(f.out)+n > limit {
			return false
		}
		if f.out, block = append(f.out, block[:n]...), block[n:]; len(block) == 0 {
			return true
		}
		from := len(f.out) - int(binary.LittleEndian.Uint16(block))
		block = block[2:]
		end := len(f.out) + length(token&0xF) + lz4MinMatch
		if from < 0 || from == len(f.out) || end > limit {
			return false
		}
		for len(f.out) < end { // a match may overlap what it makes
			f.out = append(f.out, f.out[from:min(len(f.out), from+end-len(f.out))]...)
		}
	}
	return false
}

// An xxHash computes XXH32 with the seed 0, which is LZ4's checksum.
type xxHash struct {
	lanes  [4]uint32
	length uint64
	// rest is what doesn't fill a stripe yet.
	rest bytes.Buffer
}

const (
	xxStripe = 16

	xxPrime1 = 2654435761
	xxPrime2 = 2246822519
	xxPrime3 = 3266489917
	xxPrime4 = 668265263
	xxPrime5 = 374761393
)

func newXXHash() xxHash {
	return xxHash{lanes: [4]uint32{xxPrime1 + xxPrime2 - 1<<32, xxPrime2, 0, 1<<32 - xxPrime1}}
}

func xxSum(p []byte) uint32 {
	h := newXXHash()
	h.write(p)
	return h.value()
}

func (h *xxHash) write(p []byte) {
	h.length += uint64(len(p))
	for h.rest.Write(p); h.rest.Len() >= xxStripe; {
		stripe := h.rest.Next(xxStripe)
		for i, lane := range h.lanes {
			h.lanes[i] = bits.RotateLeft32(lane+binary.LittleEndian.Uint32(stripe[4*i:])*xxPrime2, 13) * xxPrime1
		}
	}
}

func (h *xxHash) value() uint32 {
	sum := uint32(xxPrime5)
	if h.length >= xxStripe {
		sum = bits.RotateLeft32(h.lanes[0], 1) + bits.RotateLeft32(h.lanes[1], 7) + bits.RotateLeft32(h.lanes[2], 12) + bits.RotateLeft32(h.lanes[3], 18)
	}
	sum += uint32(h.length)
	rest := h.rest.Bytes()
	for ; len(rest) >= 4; rest = rest[4:] {
		sum = bits.RotateLeft32(sum+binary.LittleEndian.Uint32(rest)*xxPrime3, 17) * xxPrime4
	}
	for _, c := range rest {
		sum = bits.RotateLeft32(sum+uint32(c)*xxPrime5, 11) * xxPrime1
	}
	sum = (sum ^ sum>>15) * xxPrime2
	sum = (sum ^ sum>>13) * xxPrime3
	return sum ^ sum>>16
}
