package set

import (
	"encoding/binary"
	"math/bits"

	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	// maxIntegers is the most members that a set keeps as integers.
	maxIntegers = 512
	// Above maxOddWidth bits a width is whole bytes, which move faster.
	maxOddWidth = 16
)

// integers is a run of rising integers, in whole words. The first word is a base, and each integer is
// its distance from that, modulo 2⁶⁴, in as many bits as the Form says. So IDs and times that lie close take little.
type integers struct{ *pack.Run }

// words is a block as a string of bits, the lowest first.
type words []byte

func (b words) word(k int) uint64          { return binary.LittleEndian.Uint64(b[8*k:]) }
func (b words) setWord(k int, word uint64) { binary.LittleEndian.PutUint64(b[8*k:], word) }

func lowBits(n int) uint64 { return 1<<uint(n) - 1 }

// sizeOf returns the bytes that count integers take.
func sizeOf(count, width int) int { return 8 + (count*width+63)/64*8 }

// window returns the eight bytes that end with integer i, and the integer's first bit in them.
func (b words) window(i, width int) (_ words, shift uint) {
	start := ((i+1)*width + 7) >> 3
	return b[start : start+8], uint(64+i*width-8*start) & 63
}

func (b words) at(i, width int) int64 {
	window, shift := b.window(i, width)
	return int64(b.word(0) + window.word(0)>>shift&lowBits(width))
}

func (b words) put(i, width int, n int64) {
	window, shift := b.window(i, width)
	window.setWord(0, window.word(0)&^(lowBits(width)<<shift)|(uint64(n)-b.word(0))<<shift)
}

// open moves the integers from i on up by one place.
func (b words) open(i, width int) {
	if width%8 == 0 {
		copy(b[8+(i+1)*width/8:], b[8+i*width/8:])
		return
	}
	first, low := 1+i*width/64, lowBits(i*width%64)
	for k := len(b)/8 - 1; k > first; k-- {
		b.setWord(k, b.word(k)<<width|b.word(k-1)>>(64-width))
	}
	b.setWord(first, b.word(first)&low|b.word(first)<<width&^low)
}

// close moves the integers after i down by one place.
func (b words) close(i, width int) {
	if width%8 == 0 {
		copy(b[8+i*width/8:], b[8+(i+1)*width/8:])
		return
	}
	first, last, low := 1+i*width/64, len(b)/8-1, lowBits(i*width%64)
	kept := b.word(first) & low
	for k := first; k < last; k++ {
		b.setWord(k, b.word(k)>>width|b.word(k+1)<<(64-width))
	}
	b.setWord(last, b.word(last)>>width)
	b.setWord(first, b.word(first)&^low|kept)
}

func (r integers) at(i int) int64 { return words(r.Bytes()).at(i, int(r.Form)) }

// search returns how many of the integers are less than n, and whether the next is n.
func (r integers) search(n int64) (i int, found bool) {
	b, width := words(r.Bytes()), int(r.Form)
	for end := r.Count(); i < end; {
		if middle := (i + end) >> 1; b.at(middle, width) < n {
			i = middle + 1
		} else {
			end = middle
		}
	}
	return i, i < r.Count() && b.at(i, width) == n
}

// find returns a member's place, or -1.
func (r integers) find(member string) int {
	if n, ok := text.ParseInt(text.Bytes(member)); ok {
		if i, found := r.search(n); found {
			return i
		}
	}
	return -1
}

func (r integers) add(n int64) bool {
	i, found := r.search(n)
	if found {
		return false
	}
	if r.Count() == 0 || uint64(n)-words(r.Bytes()).word(0) > lowBits(int(r.Form)) {
		r.reach(n)
	}
	width := int(r.Form)
	b := words(pack.Resize(r.Bytes(), sizeOf(r.Count()+1, width)))
	b.open(i, width)
	b.put(i, width, n)
	r.Hold(b, r.Count()+1)
	return true
}

// reach lays the integers out anew, with a base and a width that cover n too. They
// cover some more, mostly on the side of n, so that this is seldom needed.
func (r integers) reach(n int64) {
	least, most, count := n, n, r.Count()
	if count > 0 {
		least, most = min(n, r.at(0)), max(n, r.at(count-1))
	}
	span := uint64(most) - uint64(least)
	width := max(bits.Len64(max(span, span+span/4)), 4)
	if width > maxOddWidth {
		width = (width + 7) &^ 7
	}
	slack := lowBits(width) - span
	below := slack / 8
	if n < most {
		below = slack - below
	}
	b := words(pack.Resize(nil, sizeOf(count, width)))
	b.setWord(0, uint64(least)-below)
	for i := range count {
		b.put(i, width, r.at(i))
	}
	pack.Release(r.Bytes())
	r.Hold(b, count)
	r.Form = uint16(width)
}

func (r integers) remove(member string) bool {
	i, width := r.find(member), int(r.Form)
	if i >= 0 {
		words(r.Bytes()).close(i, width)
		r.Hold(pack.Resize(r.Bytes(), sizeOf(r.Count()-1, width)), r.Count()-1)
	}
	return i >= 0
}
