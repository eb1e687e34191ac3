package server

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/disk"
)

const errSnapshotsFail engine.Error = "MISCONF Redis is configured to save RDB snapshots, but it's currently unable to persist to disk. " +
	"Commands that may modify the data set are disabled, because this instance is configured to report errors during writes " +
	"if RDB snapshotting fails (stop-writes-on-bgsave-error option). Please check the Redis logs for details about the RDB error."

// saveRetry is the time from the end of a failed save to the next try.
const saveRetry = 5 * time.Second

var errTorn = errors.New("a script was cut short after it had written, so the data is not whole; the last snapshot stays as it is")

// saves is the state of the snapshot file. All but shelf and atClose needs the executor.
type saves struct {
	shelf shelf
	// begun numbers the saves in the order of their instants.
	begun      int64
	background *backgroundSave
	// waiting are the replies of the SAVEs in the running transaction.
	waiting []replyPlace

	// savedAt and savedChanges describe the latest good save, or the start.
	savedAt      time.Time
	savedChanges int64
	// failedAt is zero unless the latest save has failed.
	failedAt time.Time
	// owed, unless it is 0, is the number of the first save that can have the data of a full sync.
	owed int64
	// atClose is set while the data is loaded and no SHUTDOWN has settled the last save.
	atClose atomic.Bool
	// final means that the last save is made, and is what a start will load unless the log has all.
	final bool

	count, loadedKeys, expiredKeys int64
	// lastDuration is that of the latest background save, or negative.
	lastDuration time.Duration
}

// A save is one attempt to replace the snapshot file.
type save struct {
	number     int64
	path, temp string
	// changes is the engine's count at the snapshot's instant.
	changes int64
	started time.Time
	// supersedeLog is set if the log on the disk is older than the snapshot.
	supersedeLog func() error
}

type backgroundSave struct {
	save
	snapshot *engine.Snapshot
	cancel   context.CancelFunc
	done     chan struct{}
}

// A shelf lets a save that holds the executor overtake one in the background, which it
// can't wait for. Whichever ends last, the file is that of the later instant.
type shelf struct {
	mu     sync.Mutex
	newest int64
}

// put writes a save's file and gives it its name, durably. It needs no executor.
func (sh *shelf) put(fsys disk.FS, sv save, write func(io.Writer) error) error {
	if err := disk.Write(fsys, sv.temp, write); err != nil {
		return err
	}
	sh.mu.Lock()
	defer sh.mu.Unlock()
	err := context.Canceled
	if sv.number > sh.newest {
		err = fsys.Rename(sv.temp, sv.path)
	}
	if err != nil {
		_ = fsys.Remove(sv.temp) // the first error says what is wrong
		return err
	}
	sh.newest = sv.number
	if err := fsys.SyncDir(filepath.Dir(sv.path)); err != nil || sv.supersedeLog == nil {
		return err
	}
	return sv.supersedeLog()
}

// beginSave names the temporary file by a suffix, so that a crash leaves at most one of each kind.
func (s *Server) beginSave(suffix string) (save, error) {
	settings := s.settings.Load()
	path := settings.Path(settings.DBFilename)
	s.saves.begun++
	s.saves.count++
	sv := save{number: s.saves.begun, path: path, temp: disk.TempName(path + suffix), changes: s.engine.Changes(), started: time.Now()}
	if s.aof.keptIn == settings.Dir && !s.logIsWhole() {
		sv.supersedeLog = s.aof.Superseding(s.logDir(), settings.DBFilename)
	}
	if s.engine.Torn() {
		return sv, errTorn
	}
	return sv, s.lockDir(settings.Dir)
}

// saveNow writes the snapshot file while it holds the executor.
func (s *Server) saveNow() error {
	sv, err := s.beginSave(".now")
	if err == nil {
		err = s.saves.shelf.put(s.fs, sv, func(w io.Writer) error { return s.engine.WriteSnapshot(w, nil) })
	}
	if overtaken := s.saves.background; overtaken != nil && err == nil {
		overtaken.cancel()
	}
	s.endSave(sv, err)
	return err
}

// saveInBackground must be called between units. It does nothing while another such save runs.
func (s *Server) saveInBackground() {
	if s.saves.background != nil {
		return
	}
	sv, err := s.beginSave("")
	if err != nil {
		s.endSave(sv, err)
		return
	}
	ctx, cancel := context.WithCancel(s.stopping)
	s.saves.background = &backgroundSave{save: sv, snapshot: s.engine.BeginSnapshot(nil), cancel: cancel, done: make(chan struct{})}
	go s.runBackgroundSave(ctx, s.saves.background)
}

func (s *Server) runBackgroundSave(ctx context.Context, b *backgroundSave) {
	defer close(b.done)
	defer b.cancel()
	err := s.saves.shelf.put(s.fs, b.save, func(w io.Writer) error { return b.snapshot.Stream(ctx, w) })
	s.engine.Lock()
	defer s.engine.Unlock()
	b.snapshot.Abandon() // in case the file couldn't even be made
	s.saves.background, s.saves.lastDuration = nil, time.Since(b.started)
	if ctx.Err() == nil && !errors.Is(err, context.Canceled) {
		s.endSave(b.save, err)
	}
}

func (s *Server) endSave(sv save, err error) {
	if err != nil {
		s.saves.failedAt = s.engine.Now()
		s.log.Error("Cannot save the snapshot", "file", sv.path, "error", err)
	} else {
		s.saves.savedAt, s.saves.savedChanges, s.saves.failedAt = s.engine.Now(), sv.changes, time.Time{}
		if sv.number >= s.saves.owed {
			s.saves.owed = 0
		}
		s.log.Info("Saved the snapshot", "file", sv.path, "took", time.Since(sv.started).Round(time.Millisecond))
	}
	s.judgeSnapshots(s.settings.Load())
	s.noteStored()
}

// oweSave follows the replacing of all data, which makes a save due whatever the save points say.
func (s *Server) oweSave() {
	if outdated := s.saves.background; outdated != nil {
		outdated.cancel()
	}
	s.saves.owed = s.saves.begun + 1
	s.checkSavePoints()
}

// judgeSnapshots tells the gate whether writes must stop.
func (s *Server) judgeSnapshots(settings *config.Values) {
	s.snapshotRefusal = ""
	if !s.saves.failedAt.IsZero() && settings.StopWritesOnSaveError && len(settings.Save) > 0 {
		s.snapshotRefusal = errSnapshotsFail
	}
}

func (s *Server) adoptSnapshotSettings(settings *config.Values) {
	s.engine.CompressSnapshots, s.engine.ChecksumSnapshots = settings.RDBCompression, settings.RDBChecksum
	s.scripts.PersistScripts = settings.PersistScripts
	s.judgeSnapshots(settings)
}

// checkSavePoints starts a save that is due. After a failure it doesn't wait for
// more changes, which may be refused until it succeeds.
func (s *Server) checkSavePoints() {
	points, now := s.settings.Load().Save, s.engine.Now()
	if len(points) == 0 || s.loading != nil || s.engine.Busy() {
		return
	}
	due := s.saves.owed > 0 || slices.ContainsFunc(points, func(point config.SavePoint) bool {
		return s.unsavedChanges() >= point.Changes && now.Sub(s.saves.savedAt) >= time.Duration(point.Seconds)*time.Second
	})
	if !s.saves.failedAt.IsZero() {
		due = now.Sub(s.saves.failedAt).Abs() >= saveRetry
	}
	if due {
		s.saveInBackground()
	}
}

func (s *Server) unsavedChanges() int64 { return s.engine.Changes() - s.saves.savedChanges }

// saveAfterFlush follows FLUSHALL with a save, as Redis does, so that a crash doesn't bring the keys back.
func (s *Server) saveAfterFlush(change *engine.Change) {
	if change.DB == 0 && change.Call != nil && change.Call.Command.Name == "flushall" && len(s.settings.Load().Save) > 0 && s.loading == nil {
		s.engine.AfterUnit(func() { _ = s.saveNow() }) // a failure is logged, and stops further writes
	}
}

func (s *Server) describeSaves(section string, info *engine.Info) {
	if section != "persistence" {
		return
	}
	var running, backlog, taken, total int64
	last, current := int64(-1), int64(-1)
	if b := s.saves.background; b != nil {
		running, backlog, current = 1, b.snapshot.Backlog(), int64(time.Since(b.started).Seconds())
		taken, total = b.snapshot.Progress()
	}
	if s.saves.lastDuration >= 0 {
		last = int64(s.saves.lastDuration.Seconds())
	}
	info.Int("current_cow_size", backlog)
	info.Int("current_save_keys_processed", taken)
	info.Int("current_save_keys_total", total)
	info.Int("rdb_changes_since_last_save", s.unsavedChanges())
	info.Int("rdb_bgsave_in_progress", running)
	info.Int("rdb_last_save_time", s.saves.savedAt.Unix())
	info.Text("rdb_last_bgsave_status", okIf(s.saves.failedAt.IsZero()))
	info.Int("rdb_last_bgsave_time_sec", last)
	info.Int("rdb_current_bgsave_time_sec", current)
	info.Int("rdb_saves", s.saves.count)
	info.Int("rdb_last_load_keys_expired", s.saves.expiredKeys)
	info.Int("rdb_last_load_keys_loaded", s.saves.loadedKeys)
}
