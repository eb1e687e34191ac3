package luart

import (
	"errors"
	"math"

	lua "github.com/yuin/gopher-lua"
)

// ErrMemoryLimit aborts a run whose live values outgrow the limit.
var ErrMemoryLimit = errors.New("script exceeded lua-memory-limit")

// What values take on a 64-bit heap, in bytes.
const (
	valueSize    = 16
	tableSize    = 96
	hashPartSize = 48
	nodeSize     = 40
	cellSize     = 8
	closureSize  = 96
	userdataSize = 48
	upvalueSize  = 64 // with the pointer to it, and the box of a number
	opSize       = 128
	protoSize    = 1024
	threadSize   = 384
	frameSize    = 136

	// Numbers and short strings are boxed a page at a time.
	numberPageSize = 64
	stringPageSize = 256
)

// An account decides when live memory must be measured. Allocations are only
// added up; once they could have filled the room that the last measurement
// left, a walk over the script's values finds how much of them is still alive.
type account struct {
	limit int64
	room  int64 // bytes that may be allocated before the next walk

	// The walk can't see what a Go function has built but not yet returned, so
	// its allocations count as live until it has. The interpreter settles before it allocates.
	pending int64 // allocated by the running Go function
	held    int64 // allocated by Go functions that are waiting for a callback

	// counted is what CountBytes last measured in this run, or 0, and countedRoom the room at that time.
	counted, countedRoom int64

	unchecked         int64 // allocated by this run since boundGarbage last looked
	objects, resident watermark
}

func (a *account) setLimit(limit int64) {
	if limit <= 0 {
		limit = math.MaxInt64 / 2
	}
	if limit != a.limit {
		a.limit, a.room = limit, limit
	}
}

// SetMemoryLimit bounds the bytes that a run keeps alive. Zero means no bound.
func (r *Runtime) SetMemoryLimit(limit int64) { r.memory.setLimit(limit) }

// Reserve announces that n more bytes are about to be allocated for the script,
// and aborts the run if that would pass the memory limit. It is cheap. This
// package's tables, strings and buffers call it themselves.
func Reserve(l *lua.LState, n int) { Of(l).Reserve(n) }

// Reserve is the package's Reserve for callers that have the runtime at hand.
// A negative n is a size that overflowed.
func (r *Runtime) Reserve(n int) {
	a := &r.memory
	if n < 0 || int64(n) > a.limit {
		Abort(ErrMemoryLimit)
	}
	a.pending += int64(n)
	if a.room -= int64(n); a.room < 0 {
		r.measure()
	}
	if a.unchecked += int64(n); a.unchecked >= garbageInterval {
		r.boundGarbage(n)
	}
}

// Release tells the account that the running Go function has dropped n of the
// bytes that it reserved.
func Release(l *lua.LState, n int) {
	a := &Of(l).memory
	a.pending = max(a.pending-int64(n), 0)
}

// Reserved returns a mark for ReleaseSince.
func Reserved(l *lua.LState) (mark int64) { return Of(l).memory.pending }

// ReleaseSince tells the account that all that the running Go function has reserved
// since mark is garbage, or else on the stack, where the walk finds it.
func ReleaseSince(l *lua.LState, mark int64) {
	a := &Of(l).memory
	a.pending = min(a.pending, mark)
}

// Settle says that all that was just reserved is now reachable from the stack or the globals.
func (r *Runtime) Settle() { r.memory.pending = 0 }

// allocate reserves and makes a slice of n elements of the given size. Clearing
// a huge one takes long enough to hold up a kill.
func allocate[T any](r *Runtime, n, size int) []T {
	const huge = 8 << 20
	if r.Reserve(n * size); n*size < huge {
		return make([]T, n)
	}
	return Await(r, func() []T { return make([]T, n) })
}

func (r *Runtime) measure() {
	a := &r.memory
	a.counted = 0
	live := r.liveBytes() + a.pending + a.held
	if live > a.limit {
		a.room = 0
		Abort(ErrMemoryLimit)
	}
	// Close to the limit the room would shrink to nothing and every allocation
	// would pay for a walk, so a run may overshoot by an eighth unnoticed.
	a.room = max(a.limit-live, live/8)
}

// CountBytes is the memory in use as Lua reports it: what was alive when it was last measured, and all
// that has been allocated since. It measures again when that has added a half, so asking often costs little.
func (r *Runtime) CountBytes() int64 {
	a := &r.memory
	if a.counted == 0 || a.countedRoom-a.room > a.counted/2 {
		a.counted, a.countedRoom = r.liveBytes(), a.room
	}
	return a.counted + a.countedRoom - a.room
}
