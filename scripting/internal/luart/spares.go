package luart

import lua "github.com/yuin/gopher-lua"

// How much is kept. A run that needs more allocates it.
const (
	spareObjects = 64
	spareText    = 16 << 10
	// What fits in one spare object.
	spareItems, spareNodes, mediumString = 4, 8, 1 << 10
)

// spares are the first small objects of a run, kept for the next one. An ordinary script thus makes
// no garbage, and works in memory that the processor still has in its cache.
//
// That is sound only if nothing that the run made is used after it. See Begin and Reclaim.
type spares struct {
	lending bool
	numbers shelf[numberPage]
	strings shelf[stringPage]
	tables  shelf[spareTable]
	parts   shelf[spareHashPart]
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
	if !lending || s.lent == spareObjects {
		return nil
	}
	if s.lent == len(s.objects) {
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
	for _, t := range s.tables.objects[:s.tables.lent] {
		*t = spareTable{}
	}
	for _, h := range s.parts.objects[:s.parts.lent] {
		clear(h.nodes)
		h.readOnly = false
	}
	s.numbers.lent, s.strings.lent, s.tables.lent, s.parts.lent = 0, 0, 0, 0
	s.lending, s.text = false, s.text[:0]
	r.boxes.strings, r.boxes.unused = nil, 0
}

// Disown leaves what has been lent to the garbage collector, so that it stays good for as long as
// it is referred to, and keeps nothing alive after that.
func (r *Runtime) Disown() { r.spares = spares{} }
