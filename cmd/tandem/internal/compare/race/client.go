package race

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
)

// longestLatency is the top of the histograms. A longer wait is filed there.
const longestLatency = time.Hour

// A client is one connection and its counts.
type client struct {
	id        int
	rdb       *redis.Client
	meter     meter
	counts    Counts
	latencies *hdrhistogram.Histogram // in microseconds
}

func connect(ctx context.Context, server *target.Target, id int, strategy Strategy, rtt time.Duration) (*client, error) {
	delay, err := newDelay(rtt)
	if err != nil {
		return nil, err
	}
	c := &client{id: id, meter: meter{strategy: strategy, delay: delay}, latencies: newHistogram()}
	if c.rdb, err = server.Connect(ctx); err != nil {
		delay.close()
		return nil, err
	}
	c.rdb.AddHook(&c.meter)
	return c, nil
}

func newHistogram() *hdrhistogram.Histogram {
	return hdrhistogram.New(1, longestLatency.Microseconds(), 2)
}

func (c *client) close() {
	c.rdb.Close()
	c.meter.delay.close()
}

// work runs operations back to back until stop closes or the round is used up.
func (c *client) work(ctx context.Context, round Round, stop <-chan struct{}) error {
	c.meter.stop = stop
	// One client's first attempt goes ahead even if time is up, so that no row is empty.
	for insist := c.id == 0; insist || !c.meter.stopped(); insist = false {
		c.meter.trips, c.meter.aborts, c.meter.between = 0, 0, !insist
		start := time.Now()
		accepted, err := round.Do(ctx, c.rdb, c.id)
		switch {
		case err == nil:
			c.record(time.Since(start))
			c.counts.Commits++
			if !accepted {
				c.counts.Declined++
			}
		case errors.Is(err, errTimeUp), errors.Is(err, ErrUsedUp):
			// An operation that is still losing counts with its wait so far.
			// Leaving it out would hide the clients that starved.
			if c.meter.aborts > 0 {
				c.record(time.Since(start))
			}
			return nil
		default:
			return err
		}
	}
	return nil
}

func (c *client) record(latency time.Duration) {
	c.counts.add(Counts{Aborts: c.meter.aborts, RoundTrips: c.meter.trips, WorstStreak: c.meter.aborts, Max: latency})
	_ = c.latencies.RecordValue(min(latency, longestLatency).Microseconds()) // only fails out of range
}

// Ping returns the median time of a round trip to the server, with rtt added
// as a race adds it.
func Ping(ctx context.Context, server *target.Target, rtt time.Duration) (time.Duration, error) {
	const samples, budget = 101, 250 * time.Millisecond
	c, err := connect(ctx, server, 0, Native, rtt)
	if err != nil {
		return 0, err
	}
	defer c.close()
	var times []time.Duration
	for began := time.Now(); len(times) == 0 || len(times) < samples && time.Since(began) < budget; {
		start := time.Now()
		if err := c.rdb.Ping(ctx).Err(); err != nil {
			return 0, err
		}
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	return times[len(times)/2], nil
}
