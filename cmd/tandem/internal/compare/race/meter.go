package race

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/redis/go-redis/v9"
)

// The pause of WatchBackoff is random, up to a limit that doubles with each
// abort in a row from backoffUnit, or from the added delay if that is longer.
const (
	backoffUnit      = time.Millisecond
	backoffDoublings = 6
)

var errTimeUp = errors.New("time is up")

// A meter is the go-redis hook of one client. It counts, delays and stops the
// client from outside, which leaves the examples free of measuring code.
type meter struct {
	strategy Strategy
	delay    *delay
	stop     <-chan struct{}

	// Counts for the operation under way.
	trips, aborts int64
	// between is set from the start of an operation, or an abort, to the next
	// command. Nothing is half done then, so the client may pause or stop.
	between bool
}

func (m *meter) DialHook(next redis.DialHook) redis.DialHook { return next }

func (m *meter) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		if m.strategy == NoWatch && isWatch(cmd) {
			return nil
		}
		if err := m.depart(); err != nil {
			return err
		}
		return next(ctx, cmd)
	}
}

func (m *meter) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		if m.strategy == NoWatch && isWatch(cmds[0]) {
			cmds = cmds[1:]
		}
		if err := m.depart(); err != nil {
			for _, cmd := range cmds {
				cmd.SetErr(err)
			}
			return err
		}
		err := next(ctx, cmds)
		if errors.Is(err, redis.TxFailedErr) {
			m.aborts++
			m.between = true
		}
		return err
	}
}

func isWatch(cmd redis.Cmder) bool { return cmd.Name() == "watch" || cmd.Name() == "unwatch" }

// depart comes before each round trip. The whole delay is spent on the way
// out: requests then reach the server as far apart as if it had been split.
func (m *meter) depart() error {
	if m.between {
		if m.strategy == WatchBackoff && m.aborts > 0 {
			m.backOff()
		}
		if m.stopped() {
			return errTimeUp
		}
		m.between = false
	}
	m.trips++
	return m.delay.wait()
}

func (m *meter) stopped() bool {
	select {
	case <-m.stop:
		return true
	default:
		return false
	}
}

func (m *meter) backOff() {
	limit := max(backoffUnit, m.delay.length) << min(m.aborts-1, backoffDoublings)
	select {
	case <-time.After(rand.N(limit)):
	case <-m.stop:
	}
}
