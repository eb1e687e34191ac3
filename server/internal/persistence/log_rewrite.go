package persistence

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/tandemkv/tandem/engine"
)

const (
	// The pause after a failed rewrite doubles from firstRewritePause up to a limit, which
	// is short when writes are refused until a rewrite succeeds.
	firstRewritePause   = 100 * time.Millisecond
	longestRewritePause = time.Hour
	longestVitalPause   = 10 * time.Second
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

func (m *Manager) bgRewriteAOF(call *engine.Call) error {
	settings := m.Settings()
	switch {
	case m.log.rewrites.cancel != nil:
		return engine.Error("ERR Background append only file rewriting already in progress")
	case !settings.HasSnapshotFile():
		return errPlaceless
	case call.Origin == engine.FromExec:
		call.Reply.Status("Background append only file rewriting scheduled")
	default:
		call.Reply.Status("Background append only file rewriting started")
	}
	if err := m.lockDir(settings.Dir); err != nil {
		return err
	}
	m.log.rewrites.asked = true
	m.Engine.AfterUnit(m.tendLog)
	return nil
}

func (m *Manager) startDueRewrite() {
	r := &m.log.rewrites
	if r.cancel != nil || m.Stopping.Err() != nil {
		return
	}
	reason := m.reasonToRewrite()
	if reason == "" {
		return
	}
	ctx, cancel := context.WithCancel(m.Stopping)
	filesFree := make(chan struct{})
	r.cancel, r.began, r.filesFree, r.asked = cancel, time.Now(), filesFree, false
	r.started++
	m.Logger.Info("Rewriting the append-only log", "reason", reason)
	dir := m.logDir()
	m.log.tasks.Go(func() {
		defer cancel()
		err := m.rewrite(dir, func(r *Rewrite) error { return m.streamBase(ctx, r) })
		close(filesFree)
		m.Engine.LockIdle()
		defer m.Engine.Unlock()
		m.rewriteEnded(err, ctx.Err() != nil)
	})
}

func (m *Manager) reasonToRewrite() string {
	r := &m.log.rewrites
	if r.asked {
		return "BGREWRITEAOF"
	} else if !m.log.on {
		return ""
	}
	settings, stats := m.Settings(), m.log.Stats()
	pause, waited := firstRewritePause<<min(r.failures, 20), time.Since(r.failedAt)
	growth := 100 * float64(stats.Size-stats.BaseSize) / float64(max(stats.BaseSize, 1))
	switch {
	case !stats.Whole && waited >= min(pause, longestVitalPause):
		return "it lacks some of the data"
	case !stats.Whole || waited < min(pause, longestRewritePause):
		return ""
	case settings.RewritePercentage > 0 && stats.Size > settings.RewriteMinSize && growth >= float64(settings.RewritePercentage):
		return "it has grown"
	}
	return ""
}

func (m *Manager) cancelRewrite() {
	if cancel := m.log.rewrites.cancel; cancel != nil {
		cancel()
	}
}

// rewrite goes through the steps of a rewrite, of which writeBase is Begin and WriteBase.
func (m *Manager) rewrite(dir Dir, writeBase func(*Rewrite) error) error {
	r, err := m.log.NewRewrite(dir)
	if err != nil {
		return err
	}
	if err = writeBase(r); err == nil {
		err = r.Commit()
	}
	if err := r.Close(); err != nil {
		m.Logger.Warn("Cannot remove the files that the append-only log no longer needs", "error", err)
	}
	return err
}

func baseFields() map[string]string { return map[string]string{"aof-base": "1"} }

// streamBase leaves the taking of the executor to a second goroutine, so that it
// returns when ctx is done even if whoever waits for that holds the executor.
func (m *Manager) streamBase(ctx context.Context, r *Rewrite) error {
	return r.WriteBase(func(file io.Writer) error {
		from, to := io.Pipe()
		defer from.Close()
		defer context.AfterFunc(ctx, func() { to.CloseWithError(ctx.Err()) })()
		m.log.tasks.Go(func() { to.CloseWithError(m.takeBase(ctx, r, to)) })
		_, err := io.CopyBuffer(file, from, make([]byte, snapshotBuffer))
		return err
	})
}

// takeBase takes the executor only for moments.
func (m *Manager) takeBase(ctx context.Context, r *Rewrite, w io.Writer) error {
	m.Engine.LockIdle()
	if err := ctx.Err(); err != nil {
		m.Engine.Unlock()
		return err
	}
	snapshot := m.Engine.BeginSnapshot(baseFields())
	m.beginRewrite(r)
	m.Engine.Unlock()
	return snapshot.Stream(ctx, w)
}

func (m *Manager) beginRewrite(r *Rewrite) {
	if r.Begin(); m.log.on {
		m.Engine.Attach(engine.ToLog, m.log.Append) // so that the next record selects its database
	}
}

// rewriteNow keeps the executor throughout, and takes the place of a rewrite in the background.
func (m *Manager) rewriteNow() error {
	if running := &m.log.rewrites; running.cancel != nil {
		running.cancel()
		<-running.filesFree
	}
	m.Logger.Warn("Rewriting the append-only log while clients wait, as it lacks some of the data")
	began := time.Now()
	err := m.rewrite(m.logDir(), func(r *Rewrite) error {
		m.beginRewrite(r)
		return r.WriteBase(func(w io.Writer) error { return m.Engine.WriteSnapshot(w, baseFields()) })
	})
	m.noteRewrite(began, err)
	return err
}

func (m *Manager) rewriteEnded(err error, cancelled bool) {
	m.log.rewrites.cancel = nil
	if !m.log.on {
		err = errors.Join(err, m.log.Stop())
	}
	if cancelled {
		m.Logger.Info("No longer rewriting the append-only log in the background")
	} else {
		m.noteRewrite(m.log.rewrites.began, err)
	}
	m.tendLog()
	m.host.Stored()
}

func (m *Manager) noteRewrite(began time.Time, err error) {
	r := &m.log.rewrites
	if r.lastDuration = time.Since(began); err == nil {
		r.failures, r.failedAt = 0, time.Time{}
		m.Logger.Info("Rewrote the append-only log", "took", r.lastDuration.Round(time.Millisecond))
		return
	}
	r.failures, r.failedAt = r.failures+1, time.Now()
	m.Logger.Error("Cannot rewrite the append-only log", "error", err)
	if m.log.on && !m.logIsWhole() {
		m.log.Abandon(err) // or clients would go on being told OK for writes that no file takes
	}
}
