package luart

import (
	"time"

	lua "github.com/yuin/gopher-lua"
)

// hookInterval is measured in time and not in instructions, because one
// instruction can take a nanosecond or compare two huge strings.
const hookInterval = 4 * time.Millisecond

// Poll lets the run's hook end it. It costs a few nanoseconds. A Go loop whose
// length a script decides must call it at least once per millisecond of work.
//
// It stays a real call because Go can't preempt a loop that only copies memory,
// and a collection that waits for such a loop holds up the timer.
//
//go:noinline
func Poll(l *lua.LState) { Of(l).Poll() }

// Poll is the package's Poll for callers that have the runtime at hand.
func (r *Runtime) Poll() {
	if r.due.Load() {
		r.tick()
	}
}

// copyPolling is copy, for slices that may be huge.
func copyPolling[T any](r *Runtime, dst, src []T) (n int) {
	for len(src)-n > pollEvery && len(dst)-n > pollEvery {
		n += copy(dst[n:], src[n:n+pollEvery])
		Poll(r.main)
	}
	return n + copy(dst[n:], src[n:])
}

// SetHook installs the function that a run calls every few milliseconds. An
// error from it aborts the run.
func (r *Runtime) SetHook(hook func() error) { r.hook = hook }

// Begin starts a run. The timer fires once per arming, so an idle runtime has
// nothing ticking and needs no closing. With lending, the run's first small objects
// are spares, and it must end with Reclaim, ReclaimLater or Disown.
func (r *Runtime) Begin(lending bool) {
	if r.spares.owed {
		r.Reclaim()
	}
	r.spares.lending = lending
	r.memory.pending, r.memory.held, r.memory.unchecked, r.memory.counted = 0, 0, 0, 0
	if r.due.Load() {
		r.arm()
	}
}

func (r *Runtime) arm() {
	r.due.Store(false)
	if r.timer == nil {
		r.timer = time.AfterFunc(hookInterval, func() { r.due.Store(true) })
		return
	}
	r.timer.Reset(hookInterval)
}

func (r *Runtime) tick() {
	r.arm()
	if r.hook != nil {
		if err := r.hook(); err != nil {
			Abort(err)
		}
	}
}

// Await runs work that can't poll on another goroutine, and polls meanwhile.
// If the run is aborted the work is left to finish by itself, so it must not
// touch anything of the runtime's.
func Await[T any](r *Runtime, work func() T) T {
	var result T
	done := make(chan any, 1)
	go func() {
		// A panic would end the process from here, so it is passed on.
		defer func() { done <- recover() }()
		result = work()
	}()
	ticker := time.NewTicker(hookInterval)
	defer ticker.Stop()
	for {
		select {
		case p := <-done:
			if p != nil {
				panic(p)
			}
			return result
		case <-ticker.C:
			r.Poll()
		}
	}
}
