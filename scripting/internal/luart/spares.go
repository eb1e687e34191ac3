package luart

import (
	"math/bits"
	"reflect"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// How much is kept. A run that needs more allocates it.
const (
	shelfBytes = 256 << 10
	rackSizes  = 13 // slices of up to 4,096 elements, and as many of each size as have that many in all
	spareText  = 16 << 10
	// What fits in one spare object.
	spareItems, spareNodes, mediumString = 4, 8, 1 << 10
)

// spares are the first small objects of a run, kept for the next one. An ordinary script thus makes
// no garbage, and works in memory that the processor still has in its cache.
//
// That is sound only if nothing that the run made is used after it. See Begin and Reclaim.
type spares struct {
	lending bool
	// owed means that the latest run has not given back what it was lent.
	owed     bool
	numbers  shelf[numberPage]
	strings  shelf[stringPage]
	tables   shelf[spareTable]
	parts    shelf[spareHashPart]
	closures shelf[closure]
	upvalues shelf[layout.Upvalue]
	arrays   rack[lua.LValue]
	nodes    rack[node]
	captures rack[*lua.Upvalue]
	// text holds the bytes of strings that are too long for a stringPage.
	text []byte
}

type spareTable struct {
	lua.LTable
	items [spareItems]lua.LValue
}

type spareHashPart struct {
	hashPart
	slots [spareNodes]node
}

// A shelf lends its objects in order, and gets them all back at once.
type shelf[T any] struct {
	objects []*T
	lent    int
}

// lend gives nil if there is no spare to be had.
func (s *shelf[T]) lend(lending bool) *T {
	if !lending {
		return nil
	}
	if s.lent == len(s.objects) {
		if s.lent*int(reflect.TypeFor[T]().Size()) >= shelfBytes {
			return nil
		}
		s.objects = append(s.objects, new(T))
	}
	s.lent++
	return s.objects[s.lent-1]
}

// lendOrNew is lend for objects that are the same whether spare or not.
func (s *shelf[T]) lendOrNew(lending bool) *T {
	if spare := s.lend(lending); spare != nil {
		return spare
	}
	return new(T)
}

// wipe takes the objects back, as good as new.
func (s *shelf[T]) wipe() {
	for _, object := range s.objects[:s.lent] {
		var blank T
		*object = blank
	}
	s.lent = 0
}

// A rack lends slices, with a shelf for each power of two.
type rack[T any] struct {
	shelves [rackSizes]shelf[[]T]
	used    int // the shelves from here on have lent nothing
}

// allocate is the package's, but gives a spare if there is one.
func (k *rack[T]) allocate(r *Runtime, n, size int) []T {
	class := bits.Len(uint(n - 1))
	if !r.spares.lending || class >= rackSizes || k.shelves[class].lent >= 1<<(rackSizes-1-class) {
		return allocate[T](r, n, size)
	}
	r.Reserve(n * size)
	spare := k.shelves[class].lendOrNew(r.spares.lending)
	if *spare == nil {
		*spare = make([]T, 1<<class)
	}
	k.used = max(k.used, class+1)
	return (*spare)[:n:n]
}

func (k *rack[T]) wipe() {
	for i := range k.used {
		s := &k.shelves[i]
		for _, spare := range s.objects[:s.lent] {
			clear(*spare)
		}
		s.lent = 0
	}
	k.used = 0
}

// lendText gives n bytes, or nil.
func (s *spares) lendText(n int) []byte {
	used := len(s.text)
	if !s.lending || n > mediumString || used+n > spareText {
		return nil
	}
	if s.text == nil {
		s.text = make([]byte, 0, spareText)
	}
	s.text = s.text[:used+n]
	return s.text[used:]
}

// Reclaim takes back the objects of a run that began with lending, once none of its values is in use.
// The bytes of its strings will be overwritten.
func (r *Runtime) Reclaim() {
	s := &r.spares
	s.tables.wipe()
	s.arrays.wipe()
	s.nodes.wipe()
	s.captures.wipe()
	s.closures.wipe()
	s.upvalues.wipe()
	for _, h := range s.parts.objects[:s.parts.lent] {
		clear(h.nodes)
		h.readOnly = false
	}
	s.numbers.lent, s.strings.lent, s.parts.lent = 0, 0, 0
	s.lending, s.owed, s.text = false, false, s.text[:0]
	r.boxes.strings, r.boxes.unused = nil, 0
}

// ReclaimLater is Reclaim for a run whose values are needed until the next begins. If that would keep much alive, it is Disown.
func (r *Runtime) ReclaimLater() {
	if r.memory.unchecked > shelfBytes {
		r.Disown()
	} else if r.spares.lending {
		r.spares.lending, r.spares.owed = false, true
	}
}

// Disown leaves what has been lent to the garbage collector, so that it stays good for as long as
// it is referred to, and keeps nothing alive after that.
func (r *Runtime) Disown() { r.spares = spares{} }
