// Package buffers holds long input and output without leaving garbage behind.
//
// A buffer from Get has one owner, or a count of them, and goes to Put at most once, when no view of it is in use any
// more. One that is never put back is simply collected. The spare buffers are the whole process's.
package buffers

import (
	"math/bits"
	"slices"
	"sync"
	"time"
)

const (
	// Buffers from smallest to largest are used again. Their sizes are powers of two.
	smallest, largest = 4 << 10, 1 << largestClass
	largestClass      = 21
	// spareTime is how long a spare buffer waits for its next use at least, and half of how long at most.
	spareTime = time.Second
	// longestRead is the most that may arrive together with the end of a request.
	longestRead = 64 << 10
	// trust is how many times its present length a request gets room for, on the word of its header.
	trust = 4
)

// spares is no sync.Pool, since that is emptied by collections, and a quiet server has none.
var spares struct {
	sync.Mutex
	// Buffers are fresh until the next call of age, and stale until the one after.
	fresh, stale shelves
	aging        bool
}

type shelves [largestClass + 1][][]byte

func classOf(size int) int { return bits.Len(uint(size - 1)) }

func pooled(size int) bool { return smallest <= size && size <= largest }

// Get returns an empty buffer with room for size bytes or more.
func Get(size int) []byte {
	if !pooled(size) {
		return make([]byte, 0, size)
	}
	class := classOf(size)
	if b := takeSpare(class); b != nil {
		return b
	}
	return make([]byte, 0, 1<<class)
}

func takeSpare(class int) (b []byte) {
	spares.Lock()
	defer spares.Unlock()
	shelf := &spares.fresh[class]
	if len(*shelf) == 0 {
		shelf = &spares.stale[class]
	}
	if last := len(*shelf) - 1; last >= 0 {
		b, (*shelf)[last] = (*shelf)[last], nil
		*shelf = (*shelf)[:last]
	}
	return b
}

// Put takes back what Get returned, at any length, or nil.
func Put(b []byte) {
	if !pooled(cap(b)) {
		dropPages(b)
		return
	}
	spares.Lock()
	defer spares.Unlock()
	shelf := &spares.fresh[classOf(cap(b))]
	*shelf = append(*shelf, b[:0])
	if !spares.aging {
		spares.aging = true
		time.AfterFunc(spareTime, age)
	}
}

func age() {
	spares.Lock()
	unused := spares.stale
	spares.fresh, spares.stale = shelves{}, spares.fresh
	spares.aging = slices.ContainsFunc(spares.stale[:], func(shelf [][]byte) bool { return len(shelf) > 0 })
	if spares.aging {
		time.AfterFunc(spareTime, age)
	}
	spares.Unlock()
	unused.drop()
}

// DropSpares gives up all spare buffers now.
func DropSpares() {
	spares.Lock()
	fresh, stale := spares.fresh, spares.stale
	spares.fresh, spares.stale = shelves{}, shelves{}
	spares.Unlock()
	fresh.drop()
	stale.drop()
}

func (s *shelves) drop() {
	for _, b := range slices.Concat(s[:]...) {
		dropPages(b)
	}
}

// Extend copies the start of some input to a buffer from Get, with room for more bytes. If the input is known
// to go on to an announced length, the sizes lead up to just that, so that the copies add up to a third of it.
func Extend(input []byte, more, announced int) []byte {
	needed := len(input) + more
	size := max(announced, needed) + longestRead
	for size/trust >= needed {
		size /= trust
	}
	return append(Get(max(size, 2*len(input), smallest)), input...)
}

// Loose reports whether a buffer from Extend is far too large for what is left in it.
func Loose(b []byte, left int) bool { return cap(b) > smallest && cap(b)/(4*trust) > left }
