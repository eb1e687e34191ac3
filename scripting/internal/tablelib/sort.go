package tablelib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// A sorter is a quicksort with a median-of-three pivot. The sort isn't stable,
// so it makes the same comparisons and swaps as Lua 5.1's: equal items then
// end up in the same order, and a faulty comparator meets the same error.
type sorter struct {
	l          *lua.LState
	t          *lua.LTable
	comparator *lua.LFunction // nil for the < operator
}

func sort(l *lua.LState) int {
	s := sorter{l: l, t: luart.CheckTable(l, 1)}
	if !luart.IsNil(luart.Arg(l, 2)) {
		s.comparator = luart.CheckFunction(l, 2)
	}
	s.sort(1, luart.Len(s.t))
	return 0
}

func (s *sorter) at(i int) lua.LValue { return luart.GetInt(s.t, i) }

func (s *sorter) less(a, b lua.LValue) bool {
	if s.comparator != nil {
		return luart.Truthy(luart.Call1(s.l, s.comparator, a, b))
	}
	luart.Poll(s.l)
	return luart.Less(s.l, a, b)
}

func (s *sorter) swap(i, j int) {
	a, b := s.at(i), s.at(j)
	luart.SetInt(s.l, s.t, i, b)
	luart.SetInt(s.l, s.t, j, a)
}

// order puts the items i and j in order, and reports whether they weren't.
func (s *sorter) order(i, j int) bool {
	if !s.less(s.at(j), s.at(i)) {
		return false
	}
	s.swap(i, j)
	return true
}

// sort sorts the items low to high. It recurses only into the smaller side.
func (s *sorter) sort(low, high int) {
	for low < high {
		middle := (low + high) / 2
		s.order(low, high)
		if middle > low && !s.order(low, middle) {
			s.order(middle, high)
		}
		if high-low <= 2 {
			return
		}
		if pivot := s.partition(low, middle, high); pivot-low < high-pivot {
			s.sort(low, pivot-1)
			low = pivot + 1
		} else {
			s.sort(pivot+1, high)
			high = pivot - 1
		}
	}
}

// partition splits the range around the item at middle, and gives that item's new place.
func (s *sorter) partition(low, middle, high int) int {
	pivot := s.at(middle)
	s.swap(middle, high-1)
	for up, down := low+1, high-2; ; up, down = up+1, down-1 {
		for ; s.less(s.at(up), pivot); up++ {
			s.checkOrder(up <= high)
		}
		for ; s.less(pivot, s.at(down)); down-- {
			s.checkOrder(down >= low)
		}
		if down < up {
			s.swap(high-1, up)
			return up
		}
		s.swap(up, down)
	}
}

func (s *sorter) checkOrder(inRange bool) {
	if !inRange {
		luart.Errorf(s.l, "invalid order function for sorting")
	}
}
