package race

import (
	"context"
	"errors"
	"net"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
)

// A connection serves one client of each race in turn, so that no strategy has
// better sockets than another. It is also its own go-redis hook, which counts,
// delays and stops a client from outside and leaves the examples free of measuring code.
type connection struct {
	rdb   *redis.Client
	delay *delay
	read  int64 // bytes
}

func connect(ctx context.Context, server *target.Target, rtt time.Duration) (*connection, error) {
	delay, err := newDelay(rtt)
	if err != nil {
		return nil, err
	}
	c := &connection{delay: delay}
	if c.rdb, err = server.Connect(ctx, c); err != nil {
		delay.close()
		return nil, err
	}
	return c, nil
}

func (c *connection) close() {
	c.rdb.Close()
	c.delay.close()
}

type countedConn struct {
	net.Conn
	read *int64
}

func (c countedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	*c.read += int64(n)
	return n, err
}

func (c *connection) DialHook(next redis.DialHook) redis.DialHook {
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := next(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		return countedConn{conn, &c.read}, nil
	}
}

func (c *connection) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		sender := clientIn(ctx)
		if sender == nil {
			return next(ctx, cmd)
		}
		if sender.strategy == NoWatch && isWatch(cmd) {
			return nil
		}
		return c.trip(sender, func() error { return next(ctx, cmd) })
	}
}

func (c *connection) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		sender := clientIn(ctx)
		if sender == nil {
			return next(ctx, cmds)
		}
		if sender.strategy == NoWatch && isWatch(cmds[0]) {
			cmds = cmds[1:]
		}
		err := c.trip(sender, func() error { return next(ctx, cmds) })
		if errors.Is(err, errTimeUp) {
			for _, cmd := range cmds {
				cmd.SetErr(err)
			}
			return err
		}
		for _, cmd := range cmds {
			// INFO is how a sample of calls is found to have written, and is no part of the work.
			if info, ok := cmd.(*redis.RawCmd); ok && info.Name() == "info" {
				sender.counts.BytesRead -= int64(len(info.Val()))
			}
		}
		if last := cmds[len(cmds)-1]; errors.Is(err, redis.TxFailedErr) || last.Name() == "exec" && errors.Is(last.Err(), redis.Nil) {
			sender.aborts++
			sender.leave()
		}
		return err
	}
}

func isWatch(cmd redis.Cmder) bool { return cmd.Name() == "watch" || cmd.Name() == "unwatch" }

// trip makes one round trip. The whole delay is spent on the way out: requests
// then reach the server as far apart as if it had been split.
func (c *connection) trip(sender *client, send func() error) error {
	if err := sender.enter(); err != nil {
		return err
	}
	if err := c.delay.wait(); err != nil {
		return err
	}
	before := c.read
	err := send()
	sender.trips++
	sender.counts.BytesRead += c.read - before
	return err
}

// Ping returns the median time of a round trip to the server, with rtt added
// as a race adds it.
func Ping(ctx context.Context, server *target.Target, rtt time.Duration) (time.Duration, error) {
	const samples, budget = 101, 250 * time.Millisecond
	c, err := connect(ctx, server, rtt)
	if err != nil {
		return 0, err
	}
	defer c.close()
	var times []time.Duration
	for began := time.Now(); len(times) == 0 || len(times) < samples && time.Since(began) < budget; {
		start := time.Now()
		if err := errors.Join(c.delay.wait(), c.rdb.Ping(ctx).Err()); err != nil {
			return 0, err
		}
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	return times[len(times)/2], nil
}
