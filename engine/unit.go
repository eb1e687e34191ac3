package engine

import (
	"runtime"
	"slices"
)

// unit is the state of the work that holds the executor.
type unit struct {
	// depth counts nested calls: an EXEC, a script in it, a command in that.
	depth int
	// now is the unit's one instant, in Unix milliseconds.
	now int64
	// call is the innermost running call, or nil for the server's own work.
	call *Call
	// busy is the refusal that other clients get while the unit is stalled.
	busy    Error
	yielded bool
	// held are the clients that wait for a unit that has called Hold. It is nil for any other unit.
	held []*Session
	// after is what waits for the unit's end.
	after []func()
	// changes is the count of changes before the unit, and cut is set by CutShort.
	changes int64
	cut     bool
}

func (e *Engine) beginUnit() {
	if e.unit.depth == 0 {
		e.startUnit()
	}
	e.unit.depth++
}

func (e *Engine) startUnit() {
	e.unit.now, e.unit.changes, e.unit.cut = e.clock.unixMilli(), e.stats.changes, false
}

func (e *Engine) endUnit() {
	if e.unit.depth--; e.unit.depth == 0 {
		e.finishUnit()
	}
}

func (e *Engine) finishUnit() {
	e.tidy()
	if e.unit.cut && e.UnitHasWritten() {
		e.torn.Store(true)
	}
	e.flushEffects()
	for len(e.unit.after) > 0 {
		next := e.unit.after[0]
		e.unit.after = e.unit.after[1:]
		next()
	}
	for _, l := range e.observers.unitEnded {
		if *l.on {
			l.hear()
		}
	}
	if e.unit.yielded {
		e.unit.yielded, e.unit.busy = false, ""
		e.idle.Broadcast()
		e.releaseHeld()
	}
	if len(e.blocking.ready) > 0 {
		e.serveWaiters()
	}
}

// AfterUnit calls f between two units: at once if none is running, or else when the running
// one has ended and its effects have left, before any reply does and before blocked clients are served.
func (e *Engine) AfterUnit(f func()) {
	if e.unit.depth == 0 {
		f()
	} else {
		e.unit.after = append(e.unit.after, f)
	}
}

// UnitHasWritten reports whether the running unit has changed the data so far.
func (e *Engine) UnitHasWritten() bool { return e.stats.changes != e.unit.changes }

// Stall declares that the running script has outlasted its threshold. Until
// Resume, Admit refuses other clients with the given error, and the script
// must call Yield often so that they get to hear it.
func (e *Engine) Stall(s *Session, refusal Error) {
	e.unit.busy, e.unit.yielded = refusal, true
	if s.Client != nil {
		s.Client.Stalled()
	}
}

// Hold is Stall for a unit that waits for a person, on a goroutine that serves no connection.
// Clients aren't refused: their commands are postponed until the unit ends.
func (e *Engine) Hold(refusal Error) {
	e.unit.busy, e.unit.yielded, e.unit.held = refusal, true, []*Session{}
}

// turnAway is the gate's rule while a unit is stalled.
func (e *Engine) turnAway(c *Call) error {
	if e.unit.held == nil || !c.MayBlock() {
		return e.unit.busy
	}
	s := c.Session
	e.unit.held = append(e.unit.held, s)
	e.Block(s, 0, func(Sink) {}, func() {
		e.unit.held = slices.DeleteFunc(e.unit.held, func(other *Session) bool { return other == s })
	})
	return ErrPostponed
}

func (e *Engine) releaseHeld() {
	held := e.unit.held
	e.unit.held = nil
	for _, s := range held {
		e.Unblock(s, nil)
	}
}

// Yield lends the executor to other clients for a moment, if the unit is stalled.
// They can run only commands flagged AllowBusy, which leave the data alone.
func (e *Engine) Yield() {
	if e.unit.busy != "" {
		e.Unlock()
		runtime.Gosched()
		e.Lock()
	}
}

// Resume ends the state that Stall began.
func (e *Engine) Resume() { e.unit.busy = "" }

// Busy reports whether a unit is stalled.
func (e *Engine) Busy() bool { return e.unit.busy != "" }

// BusyError returns the refusal that the stalled unit asked for.
func (e *Engine) BusyError() Error { return e.unit.busy }

// Interrupt asks a running script to end because the server is closing. It needs no lock.
func (e *Engine) Interrupt() { e.closing.Store(true) }

// Interrupted reports whether Interrupt was called. It needs no lock.
func (e *Engine) Interrupted() bool { return e.closing.Load() }

// CutShort declares that a script of the running unit is giving in to Interrupt.
func (e *Engine) CutShort() { e.unit.cut = true }

// Torn reports whether a unit that was cut short has changed the data. Neither it nor a
// later unit leaves a record, and the data must not be shown or saved. It needs no lock.
func (e *Engine) Torn() bool { return e.torn.Load() }
