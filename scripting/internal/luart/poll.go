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
func Poll(l *lua.LState) { Of(l).Poll() }

// Poll is the package's Poll for callers that have the runtime at hand.
func (r *Runtime) Poll() {
	if r.due.Load() {
		r.tick()
	}
}

// SetHook installs the function that a run calls every few milliseconds. An
// error from it aborts the run.
func (r *Runtime) SetHook(hook func() error) { r.hook = hook }

// Begin starts a run. The timer fires once per arming, so an idle runtime has
// nothing ticking and needs no closing.
func (r *Runtime) Begin() {
	r.memory.pending, r.memory.held = 0, 0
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
	r.chargeSteps()
}
