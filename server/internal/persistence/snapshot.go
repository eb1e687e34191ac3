package persistence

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

// SaveRetry is the time from the end of a failed save to the next try.
const SaveRetry = 5 * time.Second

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
func (m *Manager) beginSave(suffix string) (save, error) {
	settings := m.Settings()
	path := settings.Path(settings.DBFilename)
	m.saves.begun++
	m.saves.count++
	sv := save{number: m.saves.begun, path: path, temp: disk.TempName(path + suffix), changes: m.Engine.Changes(), started: time.Now()}
	if m.log.keptIn == settings.Dir && !m.logIsWhole() {
		sv.supersedeLog = m.log.Superseding(m.logDir(), settings.DBFilename)
	}
	if m.Engine.Torn() {
		return sv, errTorn
	}
	return sv, m.lockDir(settings.Dir)
}

// saveNow writes the snapshot file while it holds the executor.
func (m *Manager) saveNow() error {
	sv, err := m.beginSave(".now")
	if err == nil {
		err = m.saves.shelf.put(m.fs, sv, func(w io.Writer) error { return m.Engine.WriteSnapshot(w, nil) })
	}
	if overtaken := m.saves.background; overtaken != nil && err == nil {
		overtaken.cancel()
	}
	m.endSave(sv, err)
	return err
}

// saveInBackground must be called between units. It does nothing while another such save runs.
func (m *Manager) saveInBackground() {
	if m.saves.background != nil {
		return
	}
	sv, err := m.beginSave("")
	if err != nil {
		m.endSave(sv, err)
		return
	}
	ctx, cancel := context.WithCancel(m.Stopping)
	m.saves.background = &backgroundSave{save: sv, snapshot: m.Engine.BeginSnapshot(nil), cancel: cancel, done: make(chan struct{})}
	go m.runBackgroundSave(ctx, m.saves.background)
}

func (m *Manager) runBackgroundSave(ctx context.Context, b *backgroundSave) {
	defer close(b.done)
	defer b.cancel()
	err := m.saves.shelf.put(m.fs, b.save, func(w io.Writer) error { return b.snapshot.Stream(ctx, w) })
	m.Engine.Lock()
	defer m.Engine.Unlock()
	b.snapshot.Abandon() // in case the file couldn't even be made
	m.saves.background, m.saves.lastDuration = nil, time.Since(b.started)
	if ctx.Err() == nil && !errors.Is(err, context.Canceled) {
		m.endSave(b.save, err)
	}
}

func (m *Manager) endSave(sv save, err error) {
	if err != nil {
		m.saves.failedAt = m.Engine.Now()
		m.Logger.Error("Cannot save the snapshot", "file", sv.path, "error", err)
	} else {
		m.saves.savedAt, m.saves.savedChanges, m.saves.failedAt = m.Engine.Now(), sv.changes, time.Time{}
		if sv.number >= m.saves.owed {
			m.saves.owed = 0
		}
		m.Logger.Info("Saved the snapshot", "file", sv.path, "took", time.Since(sv.started).Round(time.Millisecond))
	}
	m.judgeSnapshots(m.Settings())
	m.host.Stored()
}

// oweSave follows the replacing of all data, which makes a save due whatever the save points say.
func (m *Manager) oweSave() {
	if outdated := m.saves.background; outdated != nil {
		outdated.cancel()
	}
	m.saves.owed = m.saves.begun + 1
	m.checkSavePoints()
}

// judgeSnapshots tells the gate whether writes must stop.
func (m *Manager) judgeSnapshots(settings *config.Values) {
	m.snapshotRefusal = ""
	if !m.saves.failedAt.IsZero() && settings.StopWritesOnSaveError && len(settings.Save) > 0 {
		m.snapshotRefusal = errSnapshotsFail
	}
}

// checkSavePoints starts a save that is due. After a failure it doesn't wait for
// more changes, which may be refused until it succeeds.
func (m *Manager) checkSavePoints() {
	points, now := m.Settings().Save, m.Engine.Now()
	if len(points) == 0 || m.loading != nil || m.Engine.Busy() {
		return
	}
	due := m.saves.owed > 0 || slices.ContainsFunc(points, func(point config.SavePoint) bool {
		return m.unsavedChanges() >= point.Changes && now.Sub(m.saves.savedAt) >= time.Duration(point.Seconds)*time.Second
	})
	if !m.saves.failedAt.IsZero() {
		due = now.Sub(m.saves.failedAt).Abs() >= SaveRetry
	}
	if due {
		m.saveInBackground()
	}
}

func (m *Manager) unsavedChanges() int64 { return m.Engine.Changes() - m.saves.savedChanges }

// saveAfterFlush follows FLUSHALL with a save, as Redis does, so that a crash doesn't bring the keys back.
func (m *Manager) saveAfterFlush(change *engine.Change) {
	if change.DB == 0 && change.Call != nil && change.Call.Command.Name == "flushall" && len(m.Settings().Save) > 0 && m.loading == nil {
		m.Engine.AfterUnit(func() { _ = m.saveNow() }) // a failure goes to the logger, and stops further writes
	}
}

func (m *Manager) describeSaves(section string, info *engine.Info) {
	if section != "persistence" {
		return
	}
	var running, backlog, taken, total int64
	last, current := int64(-1), int64(-1)
	if b := m.saves.background; b != nil {
		running, backlog, current = 1, b.snapshot.Backlog(), int64(time.Since(b.started).Seconds())
		taken, total = b.snapshot.Progress()
	}
	if m.saves.lastDuration >= 0 {
		last = int64(m.saves.lastDuration.Seconds())
	}
	info.Int("current_cow_size", backlog)
	info.Int("current_save_keys_processed", taken)
	info.Int("current_save_keys_total", total)
	info.Int("rdb_changes_since_last_save", m.unsavedChanges())
	info.Int("rdb_bgsave_in_progress", running)
	info.Int("rdb_last_save_time", m.saves.savedAt.Unix())
	info.Text("rdb_last_bgsave_status", okIf(m.saves.failedAt.IsZero()))
	info.Int("rdb_last_bgsave_time_sec", last)
	info.Int("rdb_current_bgsave_time_sec", current)
	info.Int("rdb_saves", m.saves.count)
	info.Int("rdb_last_load_keys_expired", m.saves.expiredKeys)
	info.Int("rdb_last_load_keys_loaded", m.saves.loadedKeys)
}
