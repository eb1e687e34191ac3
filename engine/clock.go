package engine

import "time"

// A clock keeps readings of the system's time off the hot path. The wall clock
// is read once per batch; after that one monotonic reading per command both ends
// that command and starts the next.
type clock struct {
	custom func() time.Time
	origin time.Time
	mono   time.Duration // since origin, at the latest reading
	offset int64         // Unix nanoseconds minus mono
	// behind means that a command has run since the latest reading.
	behind bool
}

func newClock(custom func() time.Time) clock {
	c := clock{custom: custom, origin: time.Now()}
	c.sync()
	return c
}

func (c *clock) sync() {
	now := time.Now()
	c.mono = now.Sub(c.origin)
	c.offset = now.UnixNano() - int64(c.mono)
}

func (c *clock) tick() time.Duration {
	c.mono = time.Since(c.origin)
	return c.mono
}

func (c *clock) unixMilli() int64 {
	if c.custom != nil {
		return c.custom().UnixMilli()
	}
	return (c.offset + int64(c.mono)) / int64(time.Millisecond)
}

// moment returns the Unix millisecond that a call's relative times count from. Late in a long
// unit it is past the instant that keys are judged at, and it is never before it.
func (c *Call) moment() int64 {
	e := c.engine
	if c.Origin == FromClient {
		return e.unit.now
	}
	e.clock.tick()
	return max(e.clock.unixMilli(), e.unit.now)
}

// Now returns the present time, which moves on within a unit. It needs no lock.
func (e *Engine) Now() time.Time {
	if e.clock.custom != nil {
		return e.clock.custom()
	}
	return time.Now()
}

// Uptime returns the engine's age when the latest command began or ended. It
// reads no clock, so it is the cheap way to time a command from inside.
func (e *Engine) Uptime() time.Duration { return e.clock.mono }
