// Package engine is Tandem's executor: the command table, the keyspace and the data commands.
//
// Work happens in units: a lone command, an EXEC or a script. A unit runs alone,
// sees one instant for expiry, is never rolled back, and its effects leave as one
// record. The executor is a lock, and unless its comment says otherwise, every
// method here needs that lock held.
//
// The data commands are in the files named for a type (string, bitmap, hyperloglog,
// list, hash, set, zset, geo, stream) and in key.go, key_*.go, database.go, scan.go,
// sort*.go and debug*.go. They share members.go, multipop.go and sample.go, and
// registry.go lists them. All other files are the executor and its keyspace: start at unit.go.
//
// The package knows neither sockets nor Lua. Programs that embed Tandem use
// package server; what is exported here joins the engine to txn, scripting and server.
package engine

import (
	"cmp"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/engine/internal/pack"
)

// longestString is the default of MaxString.
const longestString = 512 << 20

// Options configure an Engine. The zero value works.
type Options struct {
	// Databases is the number of databases, 16 if zero.
	Databases int
	// Clock gives the time that expiry and TIME go by. Nil means the system's.
	Clock func() time.Time
	// Logger defaults to one that discards.
	Logger *slog.Logger
	// Gate holds the rules of Admit that depend on the server's state.
	Gate func(*Call) error
	// Authorize refuses a call that the session's user may not make. Nil allows all.
	Authorize func(*Call) error
	// ReadsAllKeys reports whether the session's user may run a call on any key at
	// all, which the patterns of SORT need. Nil allows all.
	ReadsAllKeys func(*Call) bool
}

// An Engine holds the data and runs commands on it.
type Engine struct {
	// MaxString bounds a string value that a command builds, in bytes.
	MaxString int
	// StreamNodeEntries and StreamNodeBytes bound a stream's nodes, which a trim
	// with ~ removes whole. Zero means no bound.
	StreamNodeEntries, StreamNodeBytes int
	// UnblockWithNoGroup gives a blocked XREADGROUP whose stream goes away the error codes of Redis 7.2.
	UnblockWithNoGroup bool
	// MaxSparseSketch is the size in bytes beyond which a HyperLogLog turns dense.
	MaxSparseSketch int
	// CompressSnapshots applies to DUMP too. Without ChecksumSnapshots a file can't be verified.
	CompressSnapshots, ChecksumSnapshots bool
	// Code, if set, is saved and loaded along with the keys.
	Code CodeStore
	// TrackLatency keeps each command's times, of which INFO shows the Percentiles.
	TrackLatency bool
	Percentiles  []float64
	// SweepOff leaves expired keys and fields in place until a command asks for them.
	SweepOff bool

	mu      sync.Mutex
	idle    sync.Cond // signalled when a unit that yielded has ended
	closing atomic.Bool
	torn    atomic.Bool

	options   Options
	clock     clock
	table     table
	dbs       []*database
	observers observers
	streams   [2]effectStream
	stats     stats
	blocking  blocking

	expiryHolds ExpiryHold
	// fieldsDue is no later than the next expiry of a hash's field, or is 0 if none expires.
	fieldsDue int64
	usage     usage
	eviction  eviction
	// loading is set while a command from the log runs.
	loading bool

	unit    unit
	change  Change     // reused, so that announcing a change allocates nothing
	fresh   []freshKey // created by the running command and not announced yet
	opened  []opening
	runs    [keptRuns]pack.Run // the heads of the first opened items
	untidy  []*keyspace        // those that have freed a block since tidy
	scratch []byte             // for text that lives until the running command ends
	// prefetched is never read. It keeps the compiler from dropping the loads of Prefetch.
	prefetched int
}

// New returns an empty engine that knows the data commands.
func New(options Options) *Engine {
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	e := &Engine{options: options, MaxString: longestString, clock: newClock(options.Clock)}
	e.StreamNodeEntries, e.StreamNodeBytes, e.MaxSparseSketch = 100, 4096, 3000
	e.CompressSnapshots, e.ChecksumSnapshots = true, true
	e.idle.L = &e.mu
	for index := range cmp.Or(options.Databases, 16) {
		e.dbs = append(e.dbs, &database{index: index, keyspace: &keyspace{engine: e}})
	}
	e.registerDataCommands()
	return e
}

// Lock takes the executor. A script that has stalled may be in the middle of its
// unit then; Admit keeps commands away from the data meanwhile.
func (e *Engine) Lock() {
	e.mu.Lock()
	e.clock.sync()
}

// LockIdle takes the executor between two units. Work that touches data
// without passing Admit must use it instead of Lock.
func (e *Engine) LockIdle() {
	e.mu.Lock()
	for e.unit.depth > 0 {
		e.idle.Wait()
	}
	e.clock.sync()
}

// Unlock releases the executor.
func (e *Engine) Unlock() { e.mu.Unlock() }

// Release drops the data of an engine that is of no further use, and tells nobody. It takes the executor itself.
func (e *Engine) Release() {
	e.LockIdle()
	defer e.Unlock()
	e.tidy()
	for _, db := range e.dbs {
		db.keyspace = &keyspace{engine: e}
		e.resized(db)
	}
}

// Logger returns the server's log. It needs no lock.
func (e *Engine) Logger() *slog.Logger { return e.options.Logger }

// Databases returns the number of databases. It needs no lock.
func (e *Engine) Databases() int { return len(e.dbs) }
