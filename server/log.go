package server

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/aof"
	"github.com/tandemkv/tandem/server/internal/config"
)

// logTendInterval is the longest that a record waits for the file when no reply depends on it.
const logTendInterval = 50 * time.Millisecond

// An appendLog is the server's side of the append-only log. All but the Log and tasks needs the executor.
type appendLog struct {
	*aof.Log
	// tasks are the goroutines that work on the log. Connections start some, so they are waited for after those.
	tasks   sync.WaitGroup
	tending sync.Once

	// on means that the log takes the records of units.
	on bool
	// keptIn is the directory in which the log was last on. The data is no older than the log there.
	keptIn   string
	policy   aof.Policy
	rewrites rewrites
	waits    logWaits
}

func (s *Server) setUpLog() {
	s.aof.Log, s.aof.rewrites.lastDuration = aof.NewLog(), -time.Second
	s.engine.Register("server", []engine.Command{
		{Name: "bgrewriteaof", Arity: 1, Flags: engine.Admin | engine.NoScript, Run: s.bgRewriteAOF,
			Summary: "Replaces the append-only log by a snapshot and the writes after it, while clients go on."},
		{Name: "debug", Subcommands: []engine.Command{{Name: "loadaof", Arity: 2, Flags: admin, Run: s.debugLoadAOF,
			Summary: "Replaces the data by what the append-only log holds."}}},
	})
	s.engine.Register("connection", []engine.Command{
		{Name: "waitaof", Arity: 4, Categories: []string{"connection"}, Run: s.waitAOF, Syntax: "numlocal numreplicas timeout",
			Summary: "Waits until the writes so far are synced to the append-only log, whatever appendfsync says."},
	})
	s.engine.Observe(engine.Observer{Info: s.describeLog, StatsReset: func() { s.aof.rewrites.started = 0 }})
	s.onSwitch(s.tryLogDir, "appendonly")
	s.onSwitch(func(*config.Values) error {
		s.engine.AfterUnit(s.tendLog) // by when a CONFIG SET that fails has put the old settings back
		return nil
	}, "appendonly", "appendfsync", "no-appendfsync-on-rewrite")
}

func (s *Server) logDir() aof.Dir {
	settings := s.settings.Load()
	return aof.Dir{FS: s.fs, Path: settings.Path(settings.AppendDirname), Name: settings.AppendFilename}
}

func (s *Server) keepLogInPlace(settings *config.Values) error {
	if (s.aof.on || s.aof.rewrites.cancel != nil || s.loading != nil) && s.dirLock != nil && settings.Dir != s.lockedDir {
		return errors.New("the directory can't change while the append-only log is on, or data is being rewritten or loaded")
	}
	return nil
}

// tryLogDir makes the first files of a log that is being turned on, and takes them away again.
// During a load or a rewrite the directory is theirs.
func (s *Server) tryLogDir(settings *config.Values) error {
	if !settings.AppendOnly || s.aof.on || s.loading != nil || s.aof.rewrites.cancel != nil {
		return nil
	}
	r, err := s.aof.NewRewrite(s.logDir())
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
func (s *Server) tendLog() {
	if s.loading != nil || s.engine.Busy() {
		return
	}
	if wanted := s.settings.Load().AppendOnly; wanted && !s.aof.on {
		s.startLog()
	} else if !wanted && s.aof.on {
		s.stopLog()
	}
	s.startDueRewrite()
	s.chooseLogPolicy()
	s.settleLogWaits()
}

func (s *Server) chooseLogPolicy() {
	settings := s.settings.Load()
	policy := aof.Policy(settings.AppendFsync)
	if settings.NoFsyncOnRewrite && (s.aof.rewrites.cancel != nil || s.saves.background != nil) {
		policy = aof.Never
	}
	if policy != s.aof.policy {
		s.aof.policy = policy
		s.aof.SetPolicy(policy)
	}
}

// startLog must come between units. Unless the log has been opened, it is whole only after the rewrite that follows.
func (s *Server) startLog() {
	if s.aof.rewrites.cancel != nil {
		s.stopLog() // that rewrite has taken no records, so its files would have a gap
	}
	s.aof.on, s.aof.keptIn, s.aof.rewrites.failedAt = true, s.settings.Load().Dir, time.Time{}
	s.engine.Attach(engine.ToLog, s.aof.Append)
	s.aof.tending.Do(func() { s.aof.tasks.Go(s.keepLog) })
}

// stopLog must come between units. It also serves when the data is about to be replaced
// without effects, as by a primary's snapshot: tendLog then starts the log anew.
func (s *Server) stopLog() {
	s.cancelRewrite()
	s.aof.on = false
	s.engine.Attach(engine.ToLog, nil)
	if err := s.aof.Stop(); err != nil {
		s.log.Error("The append-only log has stopped without its latest writes", "error", err)
	}
}

// keepLog writes and syncs in the background until the server closes. It never takes
// the executor, so a long script doesn't hold up the sync of what came before it.
func (s *Server) keepLog() {
	for failed := false; s.sleep(logTendInterval); {
		failure := s.aof.Failure()
		if failure != nil && !failed {
			s.log.Error("The append-only log has failed; writes are refused until it works again", "error", failure)
		} else if failure == nil && failed {
			s.log.Warn("The append-only log no longer fails; writes are accepted")
		}
		failed = failure != nil
		s.aof.Tend(time.Now())
	}
}

// logIsWhole reports whether the log is on and its files have every acknowledged write.
func (s *Server) logIsWhole() bool { return s.aof.on && s.aof.Stats().Whole }

// syncLog needs no executor. It reports whether the log then has every record on the disk.
func (s *Server) syncLog() bool {
	s.aof.Tend(time.Now()) // which tries a failed write again
	return s.aof.Stats().Whole && s.aof.Sync() == nil
}

// completeLog gets all the data into the log, if that is on, by a rewrite if need be. It keeps
// the executor throughout, and the running unit must not have written.
func (s *Server) completeLog() (err error) {
	switch {
	case !s.aof.on || s.syncLog():
		return nil
	case s.engine.Torn():
		err = errors.New("a script was cut short, so it can't be rewritten")
	case s.engine.Busy():
		err = errors.New("it can't be rewritten while a script runs")
	default:
		if err = s.rewriteNow(); err == nil {
			return nil
		}
	}
	return fmt.Errorf("the append-only log lacks some of the data: %w", err)
}

// logRefusal is the MISCONF error for a call, or "" while the log works.
func (s *Server) logRefusal() engine.Error {
	if failure := s.aof.Failure(); failure != nil {
		return engine.Error("MISCONF Errors writing to the AOF file: " + failure.Error())
	}
	return ""
}

func (s *Server) describeLog(section string, info *engine.Info) {
	if section != "persistence" {
		return
	}
	stats, r := s.aof.Stats(), &s.aof.rewrites
	running := -time.Second
	if r.cancel != nil {
		running = time.Since(r.began)
	}
	scheduled := oneIf(r.asked || s.aof.on && !stats.Whole && r.cancel == nil)
	info.Int("aof_enabled", oneIf(s.aof.on))
	info.Int("aof_rewrite_in_progress", oneIf(r.cancel != nil))
	info.Int("aof_rewrite_scheduled", scheduled)
	info.Int("aof_last_rewrite_time_sec", int64(r.lastDuration.Seconds()))
	info.Int("aof_current_rewrite_time_sec", int64(running.Seconds()))
	info.Text("aof_last_bgrewrite_status", okIf(r.failures == 0))
	info.Int("aof_rewrites", r.started)
	info.Int("aof_rewrites_consecutive_failures", r.failures)
	info.Text("aof_last_write_status", okIf(s.aof.Failure() == nil))
	if s.aof.on {
		info.Int("aof_current_size", stats.Size)
		info.Int("aof_base_size", stats.BaseSize)
		info.Int("aof_pending_rewrite", scheduled)
		info.Int("aof_buffer_length", int64(stats.Pending))
		info.Int("aof_pending_bio_fsync", oneIf(stats.Syncing))
		info.Int("aof_delayed_fsync", stats.DelayedSyncs)
	}
}
