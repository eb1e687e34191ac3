//go:build linux

package main

import (
	"errors"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

const connections = 50

// A conversation sends a client's next request once the last has been answered,
// and returns how many operations that answer completed.
type conversation func(*client) (completed int, err error)

// pipelined repeats batches of depth operations on random numbers below keys. The
// batches are built beforehand, so that the load is cheaper than any server.
func pipelined(t template, depth, keys int) func() conversation {
	commands, random := t.parse(), rand.New(rand.NewPCG(1, 1))
	batches := make([][]byte, min(keys, 2_000_000)/depth)
	for i := range batches {
		for range depth {
			batches[i] = commands.append(batches[i], random.IntN(keys))
		}
	}
	turn := 0
	talk := func(c *client) (int, error) {
		turn++
		return depth, c.send(batches[turn%len(batches)], depth*len(commands))
	}
	return func() conversation { return talk }
}

// optimistic increments random keys by WATCH and GET, then MULTI, SET and EXEC, until EXEC succeeds.
func optimistic(keys int) func() conversation {
	read := template("WATCH w:#; GET w:#").parse()
	return func() conversation {
		key, reading := 0, false
		var request []byte
		write := template("MULTI; SET w:# #; EXEC").parse()
		write[1][1].number = func(int) int { return key } // the operation's number is the new value
		return func(c *client) (completed int, err error) {
			if reading = !reading; !reading {
				value, _ := strconv.Atoi(string(c.last.Data)) // 0 for a missing key
				request = write.append(request[:0], value+1)
				return 0, c.send(request, len(write))
			}
			if c.last.Count >= 0 {
				key, completed = rand.IntN(keys), 1
			}
			request = read.append(request[:0], key)
			return completed, c.send(request, len(read))
		}
	}
}

// An outcome is one round's throughput, and the time of a round trip, or of a commit with its retries.
type outcome struct {
	perSecond  float64
	p99, worst time.Duration
}

// drive keeps some connections busy for a span of time.
func (s *subject) drive(count int, begin func() conversation, span time.Duration) (outcome, error) {
	type user struct {
		*client
		talk  conversation
		since time.Time
	}
	users := make([]user, count)
	for i := range users {
		c, err := dial(s.port)
		if err != nil {
			return outcome{}, err
		}
		defer c.close()
		users[i] = user{client: c, talk: begin()}
	}
	latencies, operations := hdrhistogram.New(1, int64(time.Minute), 2), 0
	for end := time.Now().Add(span); time.Now().Before(end); {
		for i := range users {
			u := &users[i]
			if u.owed > 0 {
				if answered, err := u.poll(); err != nil {
					return outcome{}, err
				} else if !answered {
					continue
				}
			}
			now := time.Now()
			completed, err := u.talk(u.client)
			if u.since.IsZero() {
				u.since = now
			} else if completed > 0 {
				operations += completed
				err = errors.Join(err, latencies.RecordValue(int64(now.Sub(u.since))))
				u.since = now
			}
			if err != nil {
				return outcome{}, err
			}
		}
	}
	return outcome{float64(operations) / span.Seconds(), time.Duration(latencies.ValueAtPercentile(99)), time.Duration(latencies.Max())}, nil
}
