package race

import (
	"math"
	"time"
)

// Counts is what one client did, or all of them.
type Counts struct {
	Commits  int64 // operations that ended, however they did
	Declined int64
	Failed   int64
	Wrote    int64
	// HalfDone counts the operations that wrote and then ended in an error.
	HalfDone    int64
	Copied      int64 // operations that copied a whole key
	Aborts      int64 // EXECs that ran nothing because a key had changed
	RoundTrips  int64
	BytesRead   int64
	WorstStreak int64 // the most aborts in one operation
	Max         time.Duration
}

func (c *Counts) count(o Outcome) {
	one := func(count *int64, applies bool) {
		if applies {
			*count++
		}
	}
	c.Commits++
	one(&c.Declined, o.Ending == Declined)
	one(&c.Failed, o.Ending == Failed)
	one(&c.Wrote, o.Wrote)
	one(&c.HalfDone, o.Wrote && o.Error)
	one(&c.Copied, o.Copied)
}

func (c *Counts) add(other Counts) {
	c.Commits += other.Commits
	c.Declined += other.Declined
	c.Failed += other.Failed
	c.Wrote += other.Wrote
	c.HalfDone += other.HalfDone
	c.Copied += other.Copied
	c.Aborts += other.Aborts
	c.RoundTrips += other.RoundTrips
	c.BytesRead += other.BytesRead
	c.WorstStreak = max(c.WorstStreak, other.WorstStreak)
	c.Max = max(c.Max, other.Max)
}

// Result is the outcome of a race. Latencies include retries.
type Result struct {
	Counts
	Elapsed   time.Duration
	Turns     []Turn
	P50, P99  time.Duration
	Violation Violation // empty if the invariant held
	Unfit     Unfit     // if it is set, the race was given up and nothing else is
}

// A Turn is one stretch in which a race had the server to itself.
type Turn struct {
	Commits int64
	Length  time.Duration
}

// Rate returns the commits a second, and the 95% confidence interval that follows from how the turns varied.
func (r Result) Rate() (rate, low, high float64) {
	rate = float64(r.Commits) / r.Elapsed.Seconds()
	n := float64(len(r.Turns))
	if n < 2 {
		return rate, rate, rate
	}
	var squares float64
	for _, turn := range r.Turns {
		off := float64(turn.Commits) - rate*turn.Length.Seconds()
		squares += off * off
	}
	// Student's t at 97.5%, to within 1% from four turns on.
	t := 1.96 + 2.37/(n-1) + 3.9/((n-1)*(n-1))
	margin := t * math.Sqrt(squares*n/(n-1)) / r.Elapsed.Seconds()
	return rate, max(rate-margin, 0), rate + margin
}
