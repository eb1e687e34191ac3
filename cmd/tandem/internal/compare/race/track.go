package race

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

// A track lets the clients of one race stand still while another race has its
// turn. They stop between two attempts, and so does their clock. An operation
// that keeps losing therefore goes on from turn to turn, with its streak, its
// backoff and its wait so far, as it would in one long run.
type track struct {
	// Each attempt holds gate for reading, and a pause holds it for writing.
	gate   sync.RWMutex
	origin time.Time
	// paused is the length of all pauses that have ended, and limit the reading at which the clock stands.
	paused, limit atomic.Int64
}

// newTrack returns one that is paused.
func newTrack() *track {
	t := &track{origin: time.Now()}
	t.gate.Lock()
	return t
}

func (t *track) now() time.Duration {
	limit := t.limit.Load()
	return min(time.Since(t.origin)-time.Duration(t.paused.Load()), time.Duration(limit))
}

func (t *track) resume() {
	t.paused.Store(int64(time.Since(t.origin)) - t.limit.Load())
	t.limit.Store(math.MaxInt64)
	t.gate.Unlock()
}

// pause waits for the attempts that are under way.
func (t *track) pause() {
	t.gate.Lock()
	t.limit.Store(int64(t.now()))
}

// release lets the clients of a paused track run off it, without starting the clock.
func (t *track) release(wait func()) {
	t.gate.Unlock()
	defer t.gate.Lock()
	wait()
}
