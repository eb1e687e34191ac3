package soak

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const accounts, opening = 10, 1000

func account(i int) string   { return "account:" + strconv.Itoa(i) }
func filler(size int) string { return strings.Repeat("x", size) }

func readAccounts() []string {
	args := []string{"MGET"}
	for i := range accounts {
		args = append(args, account(i))
	}
	return args
}

func checkTotal(balances testkit.Reply) error {
	var total int
	for _, balance := range balances.Elems {
		n, _ := strconv.Atoi(balance.Text)
		total += n
	}
	if total != accounts*opening {
		return fmt.Errorf("the accounts don't add up: %s", balances)
	}
	return nil
}

// A crowd is many clients, each of which repeats one habit on a new connection until it is stopped.
type crowd struct {
	ctx     context.Context
	running sync.WaitGroup
	failed  atomic.Pointer[error]
	// A transfer is acknowledged, or unanswered if all of it was sent and the client then left.
	acknowledged, unanswered, audits atomic.Int64
	// stalled counts the connections that hold half a request.
	stalled    atomic.Int64
	allStalled atomic.Bool
	// door lets few clients in at a time, since the kernel resets those that overflow the port's backlog.
	door chan struct{}
}

// gather starts a crowd in which at least so many connections come to be open at once.
func gather(ctx context.Context, addr string, connections int) *crowd {
	c := &crowd{ctx: ctx, door: make(chan struct{}, 100)}
	add := func(count int, habit func(*testkit.Link) error) {
		for range count {
			c.running.Go(func() { c.repeat(addr, habit) })
		}
	}
	few := 1 + connections/250
	add(connections, func(l *testkit.Link) error { return c.stall(l, connections) })
	add(2*few, c.transfer)
	add(few, c.vanish)
	add(few, c.neverRead)
	add(1, c.audit)
	add(1, c.flood)
	add(1, func(l *testkit.Link) error { return c.runAway(l, addr) })
	return c
}

func (c *crowd) repeat(addr string, habit func(*testkit.Link) error) {
	for c.ctx.Err() == nil {
		link, err := c.enter(addr)
		if err == nil {
			err = habit(link)
			link.Abort()
		}
		if err != nil {
			c.failed.CompareAndSwap(nil, &err)
			return
		}
	}
}

// enter returns a connection that the server has accepted.
func (c *crowd) enter(addr string) (*testkit.Link, error) {
	c.door <- struct{}{}
	defer func() { <-c.door }()
	link, err := testkit.Connect(addr)
	if err != nil {
		return nil, err
	}
	if _, err := link.Do([]string{"PING"}); err != nil {
		link.Abort()
		return nil, fmt.Errorf("on a new connection: %w", err)
	}
	return link, nil
}

func (c *crowd) failure() error {
	if err := c.failed.Load(); err != nil {
		return *err
	}
	return nil
}

// linger waits for a random time of at most so long, or until the crowd is stopped.
func (c *crowd) linger(longest time.Duration) {
	select {
	case <-time.After(rand.N(longest)):
	case <-c.ctx.Done():
	}
}

// payment returns a transfer between two accounts, as a transaction or as a script.
func payment() [][]string {
	from, to := account(rand.IntN(accounts)), account(rand.IntN(accounts))
	if rand.IntN(2) == 0 {
		const script = "redis.call('DECR', KEYS[1]) redis.call('INCR', KEYS[2]) return {redis.call('INCR', KEYS[3])}"
		return [][]string{{"EVAL", script, "3", from, to, "transfers"}}
	}
	return [][]string{{"WATCH", from}, {"MULTI"}, {"DECR", from}, {"INCR", to}, {"INCR", "transfers"}, {"EXEC"}}
}

// expected accepts the errors that a runaway script brings upon itself and others.
func expected(reply testkit.Reply, err error) error {
	known := []string{"BUSY", "EXECABORT", "UNKILLABLE", "SCRIPT KILL", "lua-memory-limit"}
	if err != nil || reply.Kind != '-' {
		return err
	}
	for _, word := range known {
		if strings.Contains(reply.Text, word) {
			return nil
		}
	}
	return fmt.Errorf("unexpected %s", reply)
}

func (c *crowd) transfer(l *testkit.Link) error {
	for range 50 {
		commands := payment()
		if _, err := l.Do(commands[:len(commands)-1]...); err != nil {
			return err
		}
		reply, err := l.Do(commands[len(commands)-1])
		if len(reply.Elems) > 0 {
			c.acknowledged.Add(1)
		} else if err := expected(reply, err); err != nil {
			return err
		}
	}
	return nil
}

func (c *crowd) audit(l *testkit.Link) error {
	defer c.linger(10 * time.Millisecond)
	reply, err := l.Do(readAccounts())
	if err != nil || reply.Kind == '-' {
		return expected(reply, err)
	}
	c.audits.Add(1)
	return checkTotal(reply)
}

// stall holds watches, an open transaction and half a request. It stays until all others do so too.
func (c *crowd) stall(l *testkit.Link, all int) error {
	if _, err := l.Do([]string{"WATCH", account(0), "unique:" + strconv.Itoa(rand.Int())}, []string{"MULTI"}, []string{"DECR", account(0)}); err != nil {
		return err
	}
	half := testkit.Encode("SET", "never", filler(16<<10))
	err := l.Write(half[:rand.IntN(len(half))])
	if c.stalled.Add(1) == int64(all) {
		c.allStalled.Store(true)
	}
	defer c.stalled.Add(-1)
	for c.linger(20 * time.Second); !c.allStalled.Load() && c.ctx.Err() == nil; {
		c.linger(time.Second)
	}
	return err
}

// vanish leaves in the middle of a transfer, or just after it, or while it is blocked.
func (c *crowd) vanish(l *testkit.Link) error {
	defer c.linger(20 * time.Millisecond)
	bytes := testkit.Pipeline(payment()...)
	switch rand.IntN(3) {
	case 0:
		bytes = bytes[:rand.IntN(len(bytes))]
	case 1:
		c.unanswered.Add(1)
	default:
		bytes = testkit.Encode("BLPOP", "nothing", "0")
	}
	return l.Write(bytes)
}

// neverRead asks for much, and takes none of it.
func (c *crowd) neverRead(l *testkit.Link) error {
	defer c.linger(time.Second)
	requests := []string{testkit.Encode("SUBSCRIBE", "news"), testkit.Encode("MONITOR"), strings.Repeat(testkit.Encode("GET", "large"), 100)}
	return l.Write(requests[rand.IntN(len(requests))])
}

// flood gives the eviction policy and the subscribers something to do.
func (c *crowd) flood(l *testkit.Link) error {
	defer c.linger(10 * time.Millisecond)
	value := filler(64 << 10)
	for range 10 {
		if err := expected(l.Do([]string{"PUBLISH", "news", value}, []string{"SET", "cache:" + strconv.Itoa(rand.Int()), value, "EX", "600"})); err != nil {
			return err
		}
	}
	return nil
}

// runAway starts a script that never ends, or that takes memory without end, and is also the operator who kills it.
func (c *crowd) runAway(l *testkit.Link, addr string) error {
	defer c.linger(time.Second)
	operator, err := c.enter(addr)
	if err != nil {
		return err
	}
	defer operator.Close()
	scripts := []string{"while true do end", "local t = {} for i = 1, math.huge do t[i] = string.rep('x', 65536) .. i end"}
	ended := make(chan error, 1)
	go func() { ended <- expected(l.Do([]string{"EVAL", scripts[rand.IntN(len(scripts))], "0"})) }()
	for {
		select {
		case err := <-ended:
			return err
		case <-time.After(30 * time.Millisecond):
			if err := expected(operator.Do([]string{"SCRIPT", "KILL"})); err != nil {
				return err
			}
		}
	}
}
