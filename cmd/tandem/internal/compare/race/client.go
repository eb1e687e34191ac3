package race

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// The pause of WatchBackoff is random, up to a limit that doubles with each
// abort in a row from backoffUnit, or from the added delay if that is longer.
const (
	backoffUnit      = time.Millisecond
	backoffDoublings = 6
)

// longestLatency is the top of the histograms. A longer wait is filed there.
const longestLatency = time.Hour

var errTimeUp = errors.New("time is up")

// A client runs the operations of one race on one connection, and counts them.
type client struct {
	id       int
	conn     *connection
	strategy Strategy
	track    *track
	stop     <-chan struct{}

	counts    Counts
	latencies *hdrhistogram.Histogram // in microseconds

	// Counts for the operation under way.
	trips, aborts int64
	// attempting is set from an attempt's first command to its abort or its end.
	// At any other time nothing is half done, so the client may pause or stop.
	attempting bool
}

func newHistogram() *hdrhistogram.Histogram {
	return hdrhistogram.New(1, longestLatency.Microseconds(), 2)
}

type clientKey struct{}

func clientIn(ctx context.Context) *client {
	c, _ := ctx.Value(clientKey{}).(*client)
	return c
}

// work runs operations back to back until stop closes or the round is used up.
func (c *client) work(ctx context.Context, round Round, stop <-chan struct{}) error {
	ctx, c.stop = context.WithValue(ctx, clientKey{}, c), stop
	for {
		c.trips, c.aborts = 0, 0
		start := c.track.now()
		outcome, err := round.Do(ctx, c.conn.rdb, c.id)
		latency := c.track.now() - start
		if !c.attempting {
			c.track.gate.RLock() // the counts are read during a pause
		}
		over := errors.Is(err, errTimeUp) || errors.Is(err, ErrUsedUp)
		if err == nil {
			c.counts.count(outcome)
		}
		// An operation that is still losing counts with its wait so far.
		// Leaving it out would hide the clients that starved.
		if err == nil || over && c.aborts > 0 {
			c.counts.add(Counts{Aborts: c.aborts, RoundTrips: c.trips, WorstStreak: c.aborts, Max: latency})
			_ = c.latencies.RecordValue(min(latency, longestLatency).Microseconds()) // only fails out of range
		}
		c.leave()
		if over {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// Ready waits until the client that ctx belongs to may begin an attempt. Its
// first command does so too, so this is for an attempt that reads the clock before that.
func Ready(ctx context.Context) error {
	if c := clientIn(ctx); c != nil {
		return c.enter()
	}
	return nil
}

func (c *client) enter() error {
	if c.attempting {
		return nil
	}
	var until time.Duration
	if c.strategy == WatchBackoff && c.aborts > 0 {
		until = c.track.now() + rand.N(max(backoffUnit, c.conn.delay.length)<<min(c.aborts-1, backoffDoublings))
	}
	for {
		c.track.gate.RLock()
		select {
		case <-c.stop:
			c.track.gate.RUnlock()
			return errTimeUp
		default:
		}
		if c.attempting = until == 0 || c.track.now() >= until; c.attempting {
			return nil
		}
		c.track.gate.RUnlock()
		select {
		case <-time.After(until - c.track.now()):
		case <-c.stop:
		}
	}
}

func (c *client) leave() {
	c.attempting = false
	c.track.gate.RUnlock()
}
