package server

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/aof"
)

const (
	// The pause after a failed rewrite doubles from firstRetry up to a limit, which
	// is short when writes are refused until a rewrite succeeds.
	firstRetry        = 100 * time.Millisecond
	longestRetry      = time.Hour
	longestVitalRetry = 10 * time.Second
)

// rewrites is the state of the log's rewriting. It needs the executor.
type rewrites struct {
	// cancel is set while a rewrite runs, which it has since began.
	cancel context.CancelFunc
	began  time.Time
	// filesFree is closed when that rewrite has let go of the files, for which it needs no executor.
	filesFree chan struct{}
	// asked means that BGREWRITEAOF waits for its turn.
	asked bool
	// failures counts those in a row, the latest of which ended at failedAt.
	started, failures int64
	failedAt          time.Time
	lastDuration      time.Duration
}

func (s *Server) bgRewriteAOF(call *engine.Call) error {
	settings := s.settings.Load()
	switch {
	case s.aof.rewrites.cancel != nil:
		return engine.Error("ERR Background append only file rewriting already in progress")
	case !settings.HasSnapshotFile():
		return errPlaceless
	case call.Origin == engine.FromExec:
		call.Reply.Status("Background append only file rewriting scheduled")
	default:
		call.Reply.Status("Background append only file rewriting started")
	}
	if err := s.lockDir(settings.Dir); err != nil {
		return err
	}
	s.aof.rewrites.asked = true
	s.engine.AfterUnit(s.tendLog)
	return nil
}

func (s *Server) startDueRewrite() {
	r := &s.aof.rewrites
	if r.cancel != nil || s.stopping.Err() != nil {
		return
	}
	reason := s.reasonToRewrite()
	if reason == "" {
		return
	}
	ctx, cancel := context.WithCancel(s.stopping)
	filesFree := make(chan struct{})
	r.cancel, r.began, r.filesFree, r.asked = cancel, time.Now(), filesFree, false
	r.started++
	s.log.Info("Rewriting the append-only log", "reason", reason)
	dir := s.logDir()
	s.aof.tasks.Go(func() {
		defer cancel()
		err := s.rewrite(dir, func(r *aof.Rewrite) error { return s.streamBase(ctx, r) })
		close(filesFree)
		s.engine.LockIdle()
		defer s.engine.Unlock()
		s.rewriteEnded(err, ctx.Err() != nil)
	})
}

func (s *Server) reasonToRewrite() string {
	r := &s.aof.rewrites
	if r.asked {
		return "BGREWRITEAOF"
	} else if !s.aof.on {
		return ""
	}
	settings, stats := s.settings.Load(), s.aof.Stats()
	pause, waited := firstRetry<<min(r.failures, 20), time.Since(r.failedAt)
	growth := 100 * float64(stats.Size-stats.BaseSize) / float64(max(stats.BaseSize, 1))
	switch {
	case !stats.Whole && waited >= min(pause, longestVitalRetry):
		return "it lacks some of the data"
	case !stats.Whole || waited < min(pause, longestRetry):
		return ""
	case settings.RewritePercentage > 0 && stats.Size > settings.RewriteMinSize && growth >= float64(settings.RewritePercentage):
		return "it has grown"
	}
	return ""
}

func (s *Server) cancelRewrite() {
	if cancel := s.aof.rewrites.cancel; cancel != nil {
		cancel()
	}
}

// rewrite goes through the steps of a rewrite, of which writeBase is Begin and WriteBase.
func (s *Server) rewrite(dir aof.Dir, writeBase func(*aof.Rewrite) error) error {
	r, err := s.aof.NewRewrite(dir)
	if err != nil {
		return err
	}
	if err = writeBase(r); err == nil {
		err = r.Commit()
	}
	if err := r.Close(); err != nil {
		s.log.Warn("Cannot remove the files that the append-only log no longer needs", "error", err)
	}
	return err
}

func baseFields() map[string]string { return map[string]string{"aof-base": "1"} }

// streamBase leaves the taking of the executor to a second goroutine, so that it
// returns when ctx is done even if whoever waits for that holds the executor.
func (s *Server) streamBase(ctx context.Context, r *aof.Rewrite) error {
	return r.WriteBase(func(file io.Writer) error {
		from, to := io.Pipe()
		defer from.Close()
		defer context.AfterFunc(ctx, func() { to.CloseWithError(ctx.Err()) })()
		s.aof.tasks.Go(func() { to.CloseWithError(s.takeBase(ctx, r, to)) })
		_, err := io.CopyBuffer(file, from, make([]byte, snapshotBuffer))
		return err
	})
}

// takeBase takes the executor only for moments.
func (s *Server) takeBase(ctx context.Context, r *aof.Rewrite, w io.Writer) error {
	s.engine.LockIdle()
	if err := ctx.Err(); err != nil {
		s.engine.Unlock()
		return err
	}
	snapshot := s.engine.BeginSnapshot(baseFields())
	s.beginRewrite(r)
	s.engine.Unlock()
	return snapshot.Stream(ctx, w)
}

func (s *Server) beginRewrite(r *aof.Rewrite) {
	if r.Begin(); s.aof.on {
		s.engine.Attach(engine.ToLog, s.aof.Append) // so that the next record selects its database
	}
}

// rewriteNow keeps the executor throughout, and takes the place of a rewrite in the background.
func (s *Server) rewriteNow() error {
	if running := &s.aof.rewrites; running.cancel != nil {
		running.cancel()
		<-running.filesFree
	}
	s.log.Warn("Rewriting the append-only log while clients wait, as it lacks some of the data")
	began := time.Now()
	err := s.rewrite(s.logDir(), func(r *aof.Rewrite) error {
		s.beginRewrite(r)
		return r.WriteBase(func(w io.Writer) error { return s.engine.WriteSnapshot(w, baseFields()) })
	})
	s.noteRewrite(began, err)
	return err
}

func (s *Server) rewriteEnded(err error, cancelled bool) {
	s.aof.rewrites.cancel = nil
	if !s.aof.on {
		err = errors.Join(err, s.aof.Stop())
	}
	if cancelled {
		s.log.Info("No longer rewriting the append-only log in the background")
	} else {
		s.noteRewrite(s.aof.rewrites.began, err)
	}
	s.tendLog()
	s.noteStored()
}

func (s *Server) noteRewrite(began time.Time, err error) {
	r := &s.aof.rewrites
	if r.lastDuration = time.Since(began); err == nil {
		r.failures, r.failedAt = 0, time.Time{}
		s.log.Info("Rewrote the append-only log", "took", r.lastDuration.Round(time.Millisecond))
		return
	}
	r.failures, r.failedAt = r.failures+1, time.Now()
	s.log.Error("Cannot rewrite the append-only log", "error", err)
	if s.aof.on && !s.logIsWhole() {
		s.aof.Abandon(err) // or clients would go on being told OK for writes that no file takes
	}
}
