package persistence

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
)

// logTendInterval is the longest that a record waits for the file when no reply depends on it.
const logTendInterval = 50 * time.Millisecond

// An appendLog is the server's side of the append-only log. All but the Log and tasks needs the executor.
type appendLog struct {
	*Log
	// tasks are the goroutines that work on the log. Connections start some, so they are waited for after those.
	tasks   sync.WaitGroup
	tending sync.Once

	// on means that the log takes the records of units.
	on bool
	// keptIn is the directory in which the log was last on. The data is no older than the log there.
	keptIn   string
	policy   Policy
	rewrites rewrites
	// syncing means that a goroutine is at work for SyncSoon.
	syncing bool
}

func (m *Manager) setUpLog() {
	m.log.Log, m.log.rewrites.lastDuration = NewLog(), -time.Second
	m.Engine.Register("server", []engine.Command{
		{Name: "bgrewriteaof", Arity: 1, Flags: engine.Admin | engine.NoScript, Run: m.bgRewriteAOF,
			Summary: "Replaces the append-only log by a snapshot and the writes after it, while clients go on."},
		{Name: "debug", Subcommands: []engine.Command{{Name: "loadaof", Arity: 2, Flags: room.Admin, Run: m.debugLoadAOF,
			Summary: "Replaces the data by what the append-only log holds."}}},
	})
	m.Engine.Observe(engine.Observer{Info: m.describeLog, StatsReset: func() { m.log.rewrites.started = 0 }})
	m.OnSwitch(m.tryLogDir, "appendonly")
	m.OnSwitch(func(*config.Values) error {
		m.Engine.AfterUnit(m.tendLog) // by when a CONFIG SET that fails has put the old settings back
		return nil
	}, "appendonly", "appendfsync", "no-appendfsync-on-rewrite")
}

func (m *Manager) logDir() Dir {
	settings := m.Settings()
	return Dir{FS: m.fs, Path: settings.Path(settings.AppendDirname), Name: settings.AppendFilename}
}

func (m *Manager) keepLogInPlace(settings *config.Values) error {
	if (m.log.on || m.log.rewrites.cancel != nil || m.loading != nil) && m.dirLock != nil && settings.Dir != m.lockedDir {
		return errors.New("the directory can't change while the append-only log is on, or data is being rewritten or loaded")
	}
	return nil
}

// tryLogDir makes the first files of a log that is being turned on, and takes them away again.
// During a load or a rewrite the directory is theirs.
func (m *Manager) tryLogDir(settings *config.Values) error {
	if !settings.AppendOnly || m.log.on || m.loading != nil || m.log.rewrites.cancel != nil {
		return nil
	}
	r, err := m.log.NewRewrite(m.logDir())
	if err == nil {
		err = r.Close()
	}
	if err != nil {
		return fmt.Errorf("cannot make the append-only log: %w", err)
	}
	return nil
}

// tendLog brings the log in line with the settings, and starts the work that is due.
// It runs with the executor held, at each tick and after whatever it should notice sooner.
func (m *Manager) tendLog() {
	if m.loading != nil || m.Engine.Busy() {
		return
	}
	if wanted := m.Settings().AppendOnly; wanted && !m.log.on {
		m.startLog()
	} else if !wanted && m.log.on {
		m.stopLog()
	}
	m.startDueRewrite()
	m.chooseLogPolicy()
	m.host.Stored()
}

func (m *Manager) chooseLogPolicy() {
	settings := m.Settings()
	policy := Policy(settings.AppendFsync)
	if settings.NoFsyncOnRewrite && (m.log.rewrites.cancel != nil || m.saves.background != nil) {
		policy = Never
	}
	if policy != m.log.policy {
		m.log.policy = policy
		m.log.SetPolicy(policy)
	}
}

// startLog must come between units. Unless the log has been opened, it is whole only after the rewrite that follows.
func (m *Manager) startLog() {
	if m.log.rewrites.cancel != nil {
		m.stopLog() // that rewrite has taken no records, so its files would have a gap
	}
	m.log.on, m.log.keptIn, m.log.rewrites.failedAt = true, m.Settings().Dir, time.Time{}
	m.Engine.Attach(engine.ToLog, m.log.Append)
	m.log.tending.Do(func() { m.log.tasks.Go(m.keepLog) })
}

// stopLog must come between units. It also serves when the data is about to be replaced
// without effects, as by a primary's snapshot: tendLog then starts the log anew.
func (m *Manager) stopLog() {
	m.cancelRewrite()
	m.log.on = false
	m.Engine.Attach(engine.ToLog, nil)
	if err := m.log.Stop(); err != nil {
		m.Logger.Error("The append-only log has stopped without its latest writes", "error", err)
	}
}

// keepLog writes and syncs in the background until the server closes. It never takes
// the executor, so a long script doesn't hold up the sync of what came before it.
func (m *Manager) keepLog() {
	for failed := false; room.Sleep(m.Stopping, logTendInterval); {
		failure := m.log.Failure()
		if failure != nil && !failed {
			m.Logger.Error("The append-only log has failed; writes are refused until it works again", "error", failure)
		} else if failure == nil && failed {
			m.Logger.Warn("The append-only log no longer fails; writes are accepted")
		}
		failed = failure != nil
		m.log.Tend(time.Now())
	}
}

// logIsWhole reports whether the log is on and its files have every acknowledged write.
func (m *Manager) logIsWhole() bool { return m.log.on && m.log.Stats().Whole }

// FlushLog needs no executor. It reports whether the log then has every record on the disk.
func (m *Manager) FlushLog() bool {
	m.log.Tend(time.Now()) // which tries a failed write again
	return m.log.Stats().Whole && m.log.Sync() == nil
}

// completeLog gets all the data into the log, if that is on, by a rewrite if need be. It keeps
// the executor throughout, and the running unit must not have written.
func (m *Manager) completeLog() (err error) {
	switch {
	case !m.log.on || m.FlushLog():
		return nil
	case m.Engine.Torn():
		err = errors.New("a script was cut short, so it can't be rewritten")
	case m.Engine.Busy():
		err = errors.New("it can't be rewritten while a script runs")
	default:
		if err = m.rewriteNow(); err == nil {
			return nil
		}
	}
	return fmt.Errorf("the append-only log lacks some of the data: %w", err)
}

// logRefusal is the MISCONF error for a call, or "" while the log works.
func (m *Manager) logRefusal() engine.Error {
	if failure := m.log.Failure(); failure != nil {
		return engine.Error("MISCONF Errors writing to the AOF file: " + failure.Error())
	}
	return ""
}

func (m *Manager) describeLog(section string, info *engine.Info) {
	if section != "persistence" {
		return
	}
	stats, r := m.log.Stats(), &m.log.rewrites
	running := -time.Second
	if r.cancel != nil {
		running = time.Since(r.began)
	}
	scheduled := room.OneIf(r.asked || m.log.on && !stats.Whole && r.cancel == nil)
	info.Int("aof_enabled", room.OneIf(m.log.on))
	info.Int("aof_rewrite_in_progress", room.OneIf(r.cancel != nil))
	info.Int("aof_rewrite_scheduled", scheduled)
	info.Int("aof_last_rewrite_time_sec", int64(r.lastDuration.Seconds()))
	info.Int("aof_current_rewrite_time_sec", int64(running.Seconds()))
	info.Text("aof_last_bgrewrite_status", okIf(r.failures == 0))
	info.Int("aof_rewrites", r.started)
	info.Int("aof_rewrites_consecutive_failures", r.failures)
	info.Text("aof_last_write_status", okIf(m.log.Failure() == nil))
	if m.log.on {
		info.Int("aof_current_size", stats.Size)
		info.Int("aof_base_size", stats.BaseSize)
		info.Int("aof_pending_rewrite", scheduled)
		info.Int("aof_buffer_length", int64(stats.Pending))
		info.Int("aof_pending_bio_fsync", room.OneIf(stats.Syncing))
		info.Int("aof_delayed_fsync", stats.DelayedSyncs)
	}
}
