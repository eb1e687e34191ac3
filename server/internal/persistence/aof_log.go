package persistence

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/engine"
)

// A Position counts the bytes of the records that a Log has taken. It only grows.
type Position int64

// A Policy says when the log is synced unasked.
type Policy string

// The policies have the names of appendfsync's values.
const (
	Always      Policy = "always"
	EverySecond Policy = "everysec"
	Never       Policy = "no"
)

const (
	// keptBuffer is the largest batch whose buffer is used again.
	keptBuffer = 4 << 20
	// longestRetry is the most bytes that wait in memory for a file that can't be written.
	longestRetry = 64 << 20
	// sealRoom is enough for any seal.
	sealRoom = 64
	// slowSync is how long a sync may take before it counts as delayed.
	slowSync = 2 * time.Second
)

// A Log takes records and gets them to the disk. Its methods may be called from any goroutine.
//
// It has no goroutine of its own. Whoever first needs a position written writes all that
// is pending, and likewise for a sync, so that those who wait meanwhile share the next one.
// A write and a sync can run at the same time. Nothing here calls back into the server.
//
// A Log has a file only after Open or a Rewrite. Until then it lets records through and
// keeps only those after a rewrite's instant, since the rewrite's snapshot has the others.
type Log struct {
	// end is the position after the last record. Up to released, output may leave.
	end, released atomic.Int64
	failure       atomic.Pointer[error]

	mu      sync.Mutex
	changed sync.Cond
	policy  Policy
	// pending holds the records from written to end.
	pending, spare   []byte
	written, synced  Position
	writing, syncing bool
	lastSync         time.Time
	// main is the manifest's last file, or nil.
	main *part
	// rewrite gets a copy of each write, from its instant until it takes main's place.
	rewrite *Rewrite
	stats   Stats
	// changeOvers counts the rewrites that have taken over.
	changeOvers int64

	// precedence is held while it changes whether a start loads the log. It comes before mu.
	precedence sync.Mutex
}

// Stats describe a Log.
type Stats struct {
	// Whole means that the files hold the data set, with or without the pending bytes.
	Whole bool
	// Size is that of all files, and BaseSize what it was after the last rewrite. After Open that is the size of the base.
	Size, BaseSize int64
	Pending        int
	Syncing        bool
	DelayedSyncs   int64
}

// NewLog returns a log without files.
func NewLog() *Log {
	l := &Log{policy: EverySecond}
	l.changed.L = &l.mu
	return l
}

// Open goes on in the last file of an Appendable source that has been read, and whose torn tail has been cut.
func (l *Log) Open(dir Dir, source Source, report Report) error {
	if _, err := dir.tidy(); err != nil {
		return err
	}
	if err := dir.reinstate(); err != nil {
		return err
	}
	baseSize, err := source.baseSize()
	if err != nil {
		return err
	}
	path := source.Paths[len(source.Paths)-1]
	var unsealed seal
	size, err := copyFrom(&unsealed, dir.FS, path, report.sealed)
	if err != nil {
		return err
	}
	file, err := dir.FS.Append(path)
	if err != nil {
		return err
	}
	main := &part{file: file, size: size, through: l.End(), unsealed: unsealed}
	if unsealed.length > 0 {
		_ = main.writeSealed(nil) // on a full disk, the first write that succeeds does it
	}
	// What a killed server had only written is about to be shown to clients.
	if err := file.Sync(); err != nil {
		return errors.Join(err, file.Close())
	}
	total := report.Bytes + main.size - size
	if report.Tail != nil {
		total -= report.Tail.Size - report.Tail.Offset
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.main, l.stats.Size, l.stats.BaseSize = main, total, baseSize
	return nil
}

// Append takes a record from the engine. It only copies or keeps it.
func (l *Log) Append(record []byte) {
	l.mu.Lock()
	if len(record) > max(engine.LongRecord, cap(l.pending)) {
		l.pending = slices.Insert(record, 0, l.pending...)
	} else {
		l.pending = append(l.pending, record...)
	}
	l.end.Add(int64(len(record)))
	l.mu.Unlock()
}

// End returns the position after the last record.
func (l *Log) End() Position { return Position(l.end.Load()) }

// Failure returns why the log takes no more writes, or nil. A failed write is tried
// again by Tend. After a failed sync, or once more than longestRetry is pending, the log
// isn't Whole, and only a Rewrite mends it.
func (l *Log) Failure() error {
	if failure := l.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// SetPolicy holds from the next Commit.
func (l *Log) SetPolicy(policy Policy) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.policy = policy
	l.announce()
}

// Commit returns once the records up to a position are in the file, and under Always on
// the disk. It returns false if the log has failed before they got there.
func (l *Log) Commit(at Position) bool {
	if int64(at) <= l.released.Load() {
		return true
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.reach(at, l.policy == Always)
}

// Sync puts all records so far on the disk, whatever the policy, if the log has a file.
func (l *Log) Sync() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.syncAll()
}

func (l *Log) syncAll() error {
	if l.reach(l.End(), true) {
		return nil
	}
	return l.Failure()
}

// Synced reports whether the records up to a position would outlast a loss of power.
func (l *Log) Synced(at Position) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.main != nil && l.synced >= at
}

// Tend must be called several times a second. It writes the records that no Commit has
// asked for, tries a failed write again, and syncs as the policy says.
func (l *Log) Tend(now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.Failure() != nil && !l.writing {
		l.retry()
	}
	l.reach(l.End(), l.policy == Always)
	due := l.policy == EverySecond && now.Sub(l.lastSync) >= time.Second
	if due && l.main != nil && l.synced < l.written && !l.syncing {
		l.lastSync = now
		l.sync()
	}
}

// retry gives the file up once too much waits for it, since a replica's records keep coming whatever its disk does.
func (l *Log) retry() {
	l.write()
	if failure := l.Failure(); failure != nil && len(l.pending) > longestRetry && !l.syncing {
		l.abandon(failure)
	}
}

// Stop syncs and closes the file, and makes a rewrite that has fixed its instant fail.
// No record may be appended meanwhile. An error means that the files lack some records.
func (l *Log) Stop() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.writing {
		l.changed.Wait()
	}
	l.write() // a last try, if it has failed
	err := l.syncAll()
	for l.writing || l.syncing {
		l.changed.Wait()
	}
	if l.main != nil {
		err = errors.Join(err, l.main.file.Close())
	}
	l.main, l.rewrite, l.pending, l.spare, l.written = nil, nil, nil, nil, l.End()
	l.failure.Store(nil)
	l.announce()
	return err
}

// Stats returns the log's state.
func (l *Log) Stats() Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	stats := l.stats
	stats.Whole, stats.Pending, stats.Syncing = l.main != nil, len(l.pending), l.syncing
	return stats
}

// reach writes, syncs or waits for others to, until a position is written or durable.
func (l *Log) reach(at Position, durable bool) bool {
	for {
		syncs := durable && l.main != nil
		switch {
		case l.synced >= at:
			return true
		case l.Failure() != nil:
			return false
		case l.written >= at && !syncs:
			return true
		case syncs && l.syncing, l.written < at && l.writing:
			l.changed.Wait()
		case l.written < at:
			l.write()
		default:
			l.sync()
		}
	}
}

// write lets go of the mutex while it writes what is pending. A batch that fails is pending again.
func (l *Log) write() {
	batch, end, main, rewrite := slices.Grow(l.pending, sealRoom), l.End(), l.main, l.rewrite
	l.pending, l.spare, l.writing = l.spare, nil, true
	l.mu.Unlock()
	var err, copyErr error
	var grown int64
	if rewrite != nil {
		copyErr = rewrite.incr.write(batch, end)
	}
	if main != nil {
		before := main.size
		err = main.write(batch, end)
		grown = main.size - before
	}
	l.mu.Lock()
	defer l.announce()
	l.writing = false
	l.stats.Size += grown
	if rewrite != nil {
		err = cmp.Or(err, rewrite.copied(end, copyErr))
	}
	if err != nil {
		l.pending = append(batch, l.pending...)
		l.fail(err)
		return
	}
	if l.written = end; cap(batch) <= keptBuffer {
		l.spare = batch[:0]
	}
	if l.main != nil {
		l.failure.Store(nil)
	}
}

// sync lets go of the mutex while it syncs what is written.
func (l *Log) sync() {
	main, through := l.main, l.written
	l.syncing = true
	l.mu.Unlock()
	started := time.Now()
	err := main.file.Sync()
	slow := time.Since(started) >= slowSync
	l.mu.Lock()
	if slow {
		l.stats.DelayedSyncs++
	}
	if err == nil {
		l.synced = max(l.synced, through)
	} else {
		l.abandon(err)
	}
	l.syncing = false
	l.announce()
}

// Abandon makes the log fail, without a file, until a Rewrite mends it.
func (l *Log) Abandon(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.syncing {
		l.changed.Wait()
	}
	l.abandon(cause)
	l.announce()
}

// abandon gives the file up. After a failed sync there is no other way: the system may have
// dropped the pages that it couldn't write, and would report the next sync as a success.
func (l *Log) abandon(cause error) {
	main := l.main
	l.main = nil
	l.fail(cause)
	for l.writing {
		l.changed.Wait()
	}
	if main != nil {
		main.file.Close()
	}
}

func (l *Log) fail(cause error) { l.failure.Store(&cause) }

// announce follows each change that someone may be waiting for.
func (l *Log) announce() {
	released := l.synced
	if l.Failure() == nil && (l.policy != Always || l.main == nil) {
		released = max(released, l.written)
	}
	l.released.Store(int64(released))
	l.changed.Broadcast()
}
