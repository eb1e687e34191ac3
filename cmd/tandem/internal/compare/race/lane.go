package race

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// A lane is one race of a heat, with its own data, clients and clock.
type lane struct {
	heat    Heat
	spec    Spec
	rdb     *redis.Client
	track   *track
	clients []*client
	result  Result
	// database is where the lane's data waits between its turns, if keys can't be kept apart by their names.
	database int

	// round is nil while the lane has no data. The first client to stop, for whatever reason, stops the others.
	round   Round
	stop    context.CancelFunc
	stopped <-chan struct{}
	working sync.WaitGroup
	errs    []error
}

func newLane(h Heat, spec Spec, number int, rdb *redis.Client, conns []*connection) *lane {
	spec.Prefix += strconv.Itoa(number) + ":"
	l := &lane{heat: h, spec: spec, rdb: rdb, track: newTrack(), errs: make([]error, len(conns))}
	if h.Workload.OwnsDatabase {
		l.database = 1 + number
	}
	for id, conn := range conns {
		l.clients = append(l.clients, &client{id: id, conn: conn, strategy: spec.Strategy, track: l.track, latencies: newHistogram()})
	}
	return l
}

func (l *lane) done() bool {
	r := l.result
	return r.Unfit != "" || r.Elapsed >= l.heat.Duration && len(r.Turns) >= fewestTurns && r.Commits > 0
}

// withData runs f while the lane's data is in the clients' database.
func (l *lane) withData(ctx context.Context, f func() error) error {
	if l.database == 0 {
		return f()
	}
	swap := func() error { return l.rdb.Do(context.WithoutCancel(ctx), "swapdb", 0, l.database).Err() }
	if err := swap(); err != nil {
		return err
	}
	err := f()
	return cmp.Or(err, swap())
}

// takeTurn runs the clients for about the given time, and ends the race if that was the last turn.
func (l *lane) takeTurn(ctx context.Context, length time.Duration) error {
	return l.withData(ctx, func() error {
		start := l.track.now()
		for ran := time.Duration(0); ran < length; ran = l.track.now() - start {
			if err := l.advance(ctx, length-ran); err != nil {
				return err
			}
		}
		var commits int64
		for _, c := range l.clients {
			commits += c.counts.Commits
		}
		r := &l.result
		r.Turns = append(r.Turns, Turn{Commits: commits - r.Commits, Length: l.track.now() - start})
		if r.Commits, r.Elapsed = commits, l.track.now(); l.done() && l.round != nil {
			return l.endRound(ctx)
		}
		return nil
	})
}

// advance runs the clients until the time has passed or their round is over.
func (l *lane) advance(ctx context.Context, limit time.Duration) error {
	if l.round == nil {
		if err := l.beginRound(ctx); err != nil {
			return err
		}
	}
	l.track.resume()
	select {
	case <-time.After(limit):
	case <-l.stopped:
	}
	l.track.pause()
	select {
	case <-l.stopped:
		return l.endRound(ctx)
	default:
		return nil
	}
}

func (l *lane) beginRound(ctx context.Context) error {
	l.round = l.heat.Workload.NewRound(l.spec)
	running, stop := context.WithCancel(ctx)
	l.stop, l.stopped = stop, running.Done()
	if err := l.round.Fill(ctx, l.rdb); err != nil {
		return err
	}
	for i, c := range l.clients {
		l.working.Go(func() {
			defer stop()
			l.errs[i] = c.work(context.WithoutCancel(ctx), l.round, running.Done())
		})
	}
	return nil
}

func (l *lane) stopClients() {
	l.stop()
	l.track.release(l.working.Wait)
}

// endRound checks the data and removes it. After an error it is still there.
func (l *lane) endRound(ctx context.Context) error {
	l.stopClients()
	if err := cmp.Or(ctx.Err(), cmp.Or(l.errs...)); err != nil {
		return err
	}
	err := l.round.Check(ctx, l.rdb)
	if violation, broken := errors.AsType[Violation](err); broken {
		l.result.Violation = cmp.Or(l.result.Violation, violation)
	} else if err != nil {
		return err
	}
	return l.clear(ctx)
}

func (l *lane) clear(ctx context.Context) error {
	err := l.round.Clear(context.WithoutCancel(ctx), l.rdb)
	if err == nil {
		l.round = nil
	}
	return err
}

// abandon removes whatever data the lane has.
func (l *lane) abandon(ctx context.Context) error {
	if l.round == nil {
		return nil
	}
	l.stopClients()
	return l.withData(ctx, func() error { return l.clear(ctx) })
}

func (l *lane) summary() Result {
	r := l.result
	r.Counts = Counts{}
	latencies := newHistogram()
	for _, c := range l.clients {
		r.add(c.counts)
		latencies.Merge(c.latencies)
	}
	// A histogram rounds up, which could put a percentile above the maximum.
	r.P50 = min(r.Max, time.Duration(latencies.ValueAtPercentile(50))*time.Microsecond)
	r.P99 = min(r.Max, time.Duration(latencies.ValueAtPercentile(99))*time.Microsecond)
	return r
}
