// Package race runs one workload under several strategies with concurrent clients,
// and measures each. A command is never cut off in flight, so every write that
// reached the server is known to the workload, and its check is exact.
package race

import (
	"context"
	"errors"
	"fmt"

	"github.com/redis/go-redis/v9"
)

// Strategy is a way to make an operation atomic.
type Strategy string

// The three strategies named after WATCH run the same loop. The client
// adds the pause, or drops the WATCH.
const (
	Watch        Strategy = "watch"
	WatchBackoff Strategy = "watch-backoff"
	ExecIf       Strategy = "exec-if"
	Script       Strategy = "script"
	Native       Strategy = "native"
	NoWatch      Strategy = "no-watch"
)

// Strategies returns every strategy, in the order of a report.
func Strategies() []Strategy {
	return []Strategy{Watch, WatchBackoff, ExecIf, Script, Native, NoWatch}
}

// Loops reports whether the strategy runs the WATCH loop.
func (s Strategy) Loops() bool { return s == Watch || s == WatchBackoff || s == NoWatch }

// Workload is a piece of logic that every strategy can run.
type Workload struct {
	Name      string
	Summary   string
	Invariant string   // what Round.Check looks for; empty if it has nothing to check
	Notes     []string // sentences for the report
	// Findings, if set, gives further sentences once the races have run.
	Findings func() []string
	// Script is loaded before a race that needs it, unless it is nil.
	Script *redis.Script
	// Conditional means that the workload has a way for ExecIf.
	Conditional bool
	// OwnsDatabase means that a round may use any key, on a server that holds nothing else.
	OwnsDatabase bool
	// WritesUnknown means that no Outcome can tell whether it wrote.
	WritesUnknown bool
	// Natives are the commands that can do the job alone, best first. Each is a
	// name and the arguments that would follow a key.
	Natives  [][]string
	NewRound func(Spec) Round
}

// Spec is what a round needs to know.
type Spec struct {
	Strategy Strategy
	Native   string // the command for the Native strategy
	Prefix   string // every key starts with this
	Keys     int
	Clients  int
}

// A Round is one lot of data from its creation to its removal. The clock runs
// only while clients call Do.
type Round interface {
	Fill(ctx context.Context, rdb *redis.Client) error
	// Do runs one operation. The clients, numbered from 0, call it concurrently.
	Do(ctx context.Context, rdb *redis.Client, client int) (Outcome, error)
	// Check compares the data with what the clients were told, and returns a
	// Violation if the two disagree.
	Check(ctx context.Context, rdb *redis.Client) error
	// Clear removes the round's keys, however far Fill got.
	Clear(ctx context.Context, rdb *redis.Client) error
}

// Ending is how an operation ended.
type Ending uint8

// An operation is declined by its own logic, and fails with an error that it didn't choose.
const (
	Accepted Ending = iota
	Declined
	Failed
)

// Outcome is what became of one operation.
type Outcome struct {
	Ending Ending
	Error  bool // its reply was an error, chosen or not
	Wrote  bool // it changed the data
	Copied bool // it had to copy a whole key to the client
}

// Decided is the outcome of an operation that writes if, and only if, it is accepted.
func Decided(accepted bool) Outcome {
	if accepted {
		return Outcome{Wrote: true}
	}
	return Outcome{Ending: Declined}
}

// Unfit from Round.Do says why the strategy can't run the workload. The other races go on.
type Unfit string

func (u Unfit) Error() string { return string(u) }

// ErrUsedUp from Round.Do means that the round has no work left. The race goes
// on with a new round, so that no strategy is timed on an empty structure.
var ErrUsedUp = errors.New("the round's data is used up")

// Violation says how an invariant was broken.
type Violation string

func (v Violation) Error() string { return string(v) }

// Violationf formats a Violation.
func Violationf(format string, args ...any) error { return Violation(fmt.Sprintf(format, args...)) }
