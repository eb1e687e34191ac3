package persistence

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"

	"github.com/tandemkv/tandem/server/internal/disk"
)

// errStopped ends a rewrite whose log was stopped.
var errStopped = errors.New("the log was stopped")

// A Rewrite replaces a log's files by a snapshot and the records after it. Until it changes
// over, those records go to the old files too, so one that fails has cost nothing but time.
// A log has one at a time, and its steps are NewRewrite, Begin, WriteBase, Commit and Close.
type Rewrite struct {
	log      *Log
	dir      Dir
	base     string
	baseSize int64
	incr     *part

	// The rest needs the log's mutex.

	// through is incr.through as of the latest write that has ended.
	through Position
	// vital means that the manifest may be naming the new files already.
	vital bool
	// taken means that the log has made incr its own.
	taken bool
	err   error
}

// NewRewrite prepares the files of a rewrite in dir.
func (l *Log) NewRewrite(dir Dir) (*Rewrite, error) {
	r := &Rewrite{log: l, dir: dir}
	if err := r.prepare(); err != nil {
		_ = r.Close() // the first error says what is wrong
		return nil, err
	}
	return r, nil
}

// prepare writes the next manifest first, which is how tidy knows the files of a rewrite that a crash has ended.
func (r *Rewrite) prepare() error {
	d := r.dir
	if err := d.FS.Mkdir(d.Path); err != nil {
		return err
	}
	if err := d.FS.SyncDir(filepath.Dir(d.Path)); err != nil {
		return err
	}
	old, err := d.tidy()
	if err != nil {
		return err
	}
	taken, err := d.list()
	if err != nil {
		return err
	}
	base, incr := old.successor(kindBase, d.Name, baseSuffix, taken), old.successor(kindIncr, d.Name, incrSuffix, taken)
	next := manifest{base}
	for _, e := range old {
		next = append(next, entry{e.file, e.seq, kindHistory})
	}
	if err := disk.Write(d.FS, disk.TempName(d.ManifestPath()), func(w io.Writer) error {
		_, err := w.Write(append(next, incr).encode())
		return err
	}); err != nil {
		return err
	}
	if err := d.FS.SyncDir(d.Path); err != nil {
		return err
	}
	file, err := d.FS.Create(d.path(incr.file))
	if err == nil {
		r.base, r.incr = d.path(base.file), &part{file: file}
	}
	return err
}

// Begin says that the snapshot's instant is now. The next record must select its database.
func (r *Rewrite) Begin() {
	l := r.log
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rewrite, r.through, r.incr.through = r, l.End(), l.End()
}

// copied takes the outcome of a write to incr, and returns an error if the log must fail with it.
func (r *Rewrite) copied(end Position, err error) error {
	switch {
	case err == nil:
		r.through = max(r.through, end)
	case r.vital:
		return err
	case r.log.rewrite == r:
		r.log.rewrite, r.err = nil, err
	}
	return nil
}

// WriteBase stores the snapshot.
func (r *Rewrite) WriteBase(snapshot func(io.Writer) error) error {
	d := r.dir
	if err := disk.Write(d.FS, r.base, func(w io.Writer) error { return snapshot(countingWriter{w, &r.baseSize}) }); err != nil {
		return err
	}
	if err := d.FS.SyncDir(d.Path); err != nil {
		return err
	}
	return r.incr.file.Sync() // now, so that the sync that holds up the log's own is short
}

type countingWriter struct {
	io.Writer
	count *int64
}

func (w countingWriter) Write(data []byte) (int, error) {
	*w.count += int64(len(data))
	return w.Writer.Write(data)
}

// Commit changes over to the new files, which also ends a failure of the log. Writes
// go on meanwhile, to both. Syncs wait, as they can't know which file will count.
func (r *Rewrite) Commit() error {
	l := r.log
	l.precedence.Lock()
	defer l.precedence.Unlock()
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.syncing {
		l.changed.Wait()
	}
	if l.rewrite != r {
		return cmp.Or(r.err, errStopped)
	}
	through := r.through
	l.syncing, r.vital = true, true
	l.mu.Unlock()
	renamed, err := r.changeOver()
	l.mu.Lock()
	for l.writing {
		l.changed.Wait()
	}
	old := l.main
	l.rewrite = nil
	switch {
	case err == nil:
		l.main, l.synced, r.taken = r.incr, max(l.synced, through), true
		l.stats.Size, l.stats.BaseSize = r.baseSize+r.incr.size, r.baseSize+r.incr.size
		l.changeOvers++
		l.failure.Store(nil)
		if old != nil {
			old.file.Close()
		}
	case renamed && old != nil:
		l.abandon(err) // a crash could bring back either manifest
	}
	l.syncing = false
	l.announce()
	if err == nil {
		l.reach(l.End(), l.policy == Always) // a log that had no file has let records through
	}
	return err
}

// changeOver also reports whether the manifest may have been replaced.
func (r *Rewrite) changeOver() (renamed bool, err error) {
	d, temp := r.dir, disk.TempName(r.dir.ManifestPath())
	if err := r.incr.file.Sync(); err != nil {
		return false, err
	}
	if err := d.FS.Rename(temp, d.ManifestPath()); err != nil {
		unmoved, _ := exists(d.FS, temp) // in doubt, it has moved
		return !unmoved, err
	}
	if err := d.FS.SyncDir(d.Path); err != nil {
		return true, err
	}
	return true, d.reinstate()
}

// Close removes the files that are no longer needed: the old ones after a Commit,
// and otherwise the new. What it can't remove goes with the next rewrite or start.
func (r *Rewrite) Close() error {
	l := r.log
	l.mu.Lock()
	if l.rewrite == r {
		l.rewrite = nil
	}
	unused := r.incr != nil && !r.taken
	for unused && l.writing {
		l.changed.Wait()
	}
	l.mu.Unlock()
	if unused {
		r.incr.file.Close()
	}
	_, err := r.dir.tidy()
	return err
}
