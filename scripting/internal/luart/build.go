package luart

import (
	"math"
	"math/bits"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// ListSize is the array part that Lua ends up with when n items are appended
// to an empty table one by one. The size shows once the list has holes.
func ListSize(n int) int {
	if n == 0 {
		return 0
	}
	return 1 << bits.Len(uint(n-1))
}

// NewList makes a table as Lua would by appending n items, which the caller sets through Items.
func NewList(l *lua.LState, n int) *lua.LTable { return NewTable(l, ListSize(n), 0) }

// Unsigned truncates n as a C cast to an unsigned 64-bit integer does on x86-64.
func Unsigned(n float64) uint64 {
	if n >= 1<<63 {
		return uint64(Integer(n-(1<<63))) ^ 1<<63
	}
	return uint64(Integer(n))
}

// Int truncates n as a C cast to int does on x86-64.
func Int(n float64) int32 {
	if n > math.MinInt32-1 && n < math.MaxInt32+1 {
		return int32(n)
	}
	return math.MinInt32
}

// A Scratch spares a Buffer its allocations while the text is short. It serves
// one buffer at a time, so it suits only functions that never call back into Lua.
type Scratch [2048]byte

// Buffer starts an empty buffer in s.
func (s *Scratch) Buffer(l *lua.LState) Buffer { return Buffer{l: l, Bytes: s[:0]} }

// Value stands in for b.Value, which must not be called on such a buffer.
func (s *Scratch) Value(b *Buffer) lua.LValue {
	if cap(b.Bytes) == len(s) {
		return String(b.l, b.Bytes)
	}
	return b.Value()
}

// ListShape counts t's keys and finds the largest, if all are whole numbers from 1 to 2^31-1.
func ListShape(l *lua.LState, t *lua.LTable) (count, largest int, ok bool) {
	r := Of(l)
	nodes := nodesOf(t)
	for i := range nodes {
		if r.Poll(); nodes[i].live() {
			index := arrayIndex(nodes[i].key)
			if index < 1 || index > math.MaxInt32 {
				return 0, 0, false
			}
			count, largest = count+1, max(largest, index)
		}
	}
	for i, v := range Items(t) {
		if r.Poll(); !IsNil(v) {
			count, largest = count+1, max(largest, i+1)
		}
	}
	return count, largest, true
}

// NullPointer is the Value of a userdata that stands for C's null pointer, as cjson.null does.
type NullPointer struct{}

// ResultsWanted is false if the running Go function was called as a statement, and so needn't build its results.
func ResultsWanted(l *lua.LState) bool { return layout.StateOf(l).CurrentFrame.NRet != 0 }
