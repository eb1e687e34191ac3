package engine

import (
	"context"
	"io"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/tandemkv/tandem/engine/internal/rdb"
)

const (
	// A snapshot holds the executor for at most this many steps or bytes at a time.
	sliceSteps = 128
	sliceBytes = 64 << 10
	// An item larger than loanBytes is copied without the executor.
	loanBytes = 32 << 10
	// A background snapshot rests after each stint of work.
	snapshotStint, snapshotRest = time.Millisecond, 100 * time.Microsecond
)

// A Snapshot is the keys, functions and scripts at one instant, on their way to an RDB file.
//
// It reads on only as fast as its writer takes the bytes. What piles up meanwhile
// is the old value of each key that changes before its turn, once at most.
type Snapshot struct {
	engine             *Engine
	compress, checksum bool
	// version is known from the start, since the file holds the keys as they were then.
	version int

	// These need the executor.
	walks   []*walk
	next    int // the first walk that isn't finished
	pending *rdb.Batch
	// lent finds the loans that aren't written yet, and waiting lists those that the writer hasn't seen.
	lent                 map[*item]*loan
	waiting              []*loan
	lentBytes            int
	keysTaken, keysTotal int64
}

// A loan is a large item that the snapshot's writer copies while commands run. A
// command that wants to change it first finishes the copy, or waits for it.
type loan struct {
	item   *item
	entry  rdb.Entry
	size   int
	copied sync.Once
	batch  rdb.Batch
}

func (l *loan) copy() { l.copied.Do(func() { l.batch.Entry(l.entry) }) }

// BeginSnapshot fixes the present instant, which should lie between two units: see
// AfterUnit. The fields in aux describe the file. Stream or Abandon must follow.
func (e *Engine) BeginSnapshot(aux map[string]string) *Snapshot {
	s := &Snapshot{engine: e, compress: e.CompressSnapshots, checksum: e.ChecksumSnapshots, pending: new(rdb.Batch), lent: map[*item]*loan{}}
	s.version = rdb.Version
	release := rdb.RedisVersion
	if slices.ContainsFunc(e.dbs, func(db *database) bool { return db.timed != nil }) {
		s.version, release = rdb.TimedVersion, rdb.TimedRedisVersion
	}
	s.addPreamble(release, aux)
	for _, db := range e.dbs {
		if db.items.Len() > 0 {
			s.pending.Counts(db.index, db.items.Len(), db.volatile.Len())
			s.keysTotal += int64(db.items.Len())
			s.walks = append(s.walks, db.beginWalk(func(it *item) { s.take(db.index, it) }, s.reclaim))
		}
	}
	return s
}

func (s *Snapshot) addPreamble(release string, aux map[string]string) {
	e := s.engine
	fields := map[string]string{
		"redis-ver":  release,
		"redis-bits": strconv.Itoa(strconv.IntSize),
		"ctime":      strconv.FormatInt(e.Now().Unix(), 10),
		"used-mem":   strconv.FormatInt(e.UsedMemory(), 10),
	}
	maps.Copy(fields, aux)
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		s.pending.Aux(name, fields[name])
	}
	if e.Code == nil {
		return
	}
	code := e.Code.Sources()
	for _, source := range code.Scripts {
		s.pending.Script(source)
	}
	for _, source := range code.Libraries {
		s.pending.Library(source)
	}
}

func (it *item) value() rdb.Value {
	if it.isString() {
		return rdb.Value{String: it.bytes()}
	}
	return rdb.Value{Collection: it.collection()}
}

func (s *Snapshot) take(db int, it *item) {
	s.keysTaken++
	entry := rdb.Entry{DB: db, Key: word(it.Key()), Value: it.value(), ExpireAt: it.expireAt}
	if it.size() <= loanBytes {
		s.pending.Entry(entry)
		return
	}
	l := &loan{item: it, entry: entry, size: it.size()}
	s.lent[it], s.waiting, s.lentBytes = l, append(s.waiting, l), s.lentBytes+l.size
}

func (s *Snapshot) reclaim(it *item) {
	if l := s.lent[it]; l != nil {
		l.copy()
	}
}

// Backlog estimates the bytes that are waiting for the snapshot's writer.
func (s *Snapshot) Backlog() int64 { return int64(s.pending.Size() + s.lentBytes) }

// Progress returns how many of the snapshot's keys have been taken, and how many it has.
func (s *Snapshot) Progress() (taken, total int64) { return s.keysTaken, s.keysTotal }

// Abandon ends a snapshot that won't be streamed. To end Stream, cancel its context.
func (s *Snapshot) Abandon() {
	for _, w := range s.walks {
		w.end()
	}
	s.walks, s.lent, s.waiting, s.lentBytes, s.pending = nil, nil, nil, 0, new(rdb.Batch)
}

// Stream writes the snapshot to w in pieces of some tens of kilobytes, and ends it, whatever
// the outcome. It must be called without the executor, which it takes for moments at a time,
// also from a stalled script. It looks at ctx between writes.
func (s *Snapshot) Stream(ctx context.Context, w io.Writer) error {
	rested := time.Now()
	return s.write(ctx, w, func(work func()) {
		s.engine.Lock()
		work()
		s.engine.Unlock()
		// Only sleeping frees the processor: after a mere Gosched, Go doesn't look for ready sockets.
		if time.Since(rested) >= snapshotStint {
			time.Sleep(snapshotRest)
			rested = time.Now()
		}
	})
}

// WriteSnapshot writes the present state to w, and keeps the executor throughout.
func (e *Engine) WriteSnapshot(w io.Writer, aux map[string]string) error {
	return e.BeginSnapshot(aux).write(context.Background(), w, func(work func()) { work() })
}

func (s *Snapshot) write(ctx context.Context, w io.Writer, withExecutor func(func())) error {
	defer withExecutor(s.Abandon)
	file := rdb.NewWriter(cancellable{ctx, w}, s.version, s.compress, s.checksum)
	batch := new(rdb.Batch)
	var loans []*loan
	for more := true; more; {
		withExecutor(func() {
			s.forget(loans)
			more = s.advance()
			batch, s.pending = s.pending, batch
			loans, s.waiting = s.waiting, nil
		})
		if err := writeSlice(file, batch, loans); err != nil {
			return err
		}
	}
	return file.End()
}

func (s *Snapshot) forget(written []*loan) {
	for _, l := range written {
		delete(s.lent, l.item)
		s.lentBytes -= l.size
	}
}

// advance walks on for one slice, and reports whether any keys are left.
func (s *Snapshot) advance() (more bool) {
	limit := s.Backlog() + sliceBytes
	for steps := 0; steps < sliceSteps && s.Backlog() < limit && s.next < len(s.walks); steps++ {
		if !s.walks[s.next].step() {
			s.next++
		}
	}
	return s.next < len(s.walks)
}

func writeSlice(file *rdb.Writer, batch *rdb.Batch, loans []*loan) error {
	if err := file.Write(batch); err != nil {
		return err
	}
	batch.Reset()
	for _, l := range loans {
		l.copy()
		if err := file.Write(&l.batch); err != nil {
			return err
		}
		l.batch = rdb.Batch{}
	}
	return nil
}

// A cancellable writer refuses to write once its context is done.
type cancellable struct {
	ctx context.Context
	io.Writer
}

func (c cancellable) Write(p []byte) (int, error) {
	if c.ctx.Err() != nil {
		return 0, context.Cause(c.ctx)
	}
	return c.Writer.Write(p)
}
