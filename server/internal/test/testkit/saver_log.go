package testkit

import (
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
)

// Logged returns the settings of a server with a log, as names and values by turns.
func Logged(policy string, more ...string) []string {
	return append([]string{"appendonly", "yes", "appendfsync", policy}, more...)
}

// LogPath is that of one of the log's files, given by the end of its name.
func (s *Saver) LogPath(file string) string {
	return filepath.Join(s.Dir, "appendonlydir", "appendonly.aof."+file)
}

// AwaitRewrite waits until no rewrite runs or is due.
func (s *Saver) AwaitRewrite() {
	s.T.Helper()
	Await(s.T, "no rewrite runs or is due", func() bool {
		info := s.Do("INFO", "persistence").Text
		return strings.Contains(info, "aof_rewrite_in_progress:0") && strings.Contains(info, "aof_rewrite_scheduled:0")
	})
}

// Restart starts a second server with a log on what a crash would leave now.
func (s *Saver) Restart(loss disktest.Loss, settings ...string) *Saver {
	s.T.Helper()
	next, err := StartSaver(s.T, s.FS.Crash(loss), s.Dir, Logged("always", settings...)...)
	require.NoError(s.T, err)
	return next
}

// Stall holds all operations of a kind on the files with a suffix until release is called. Reached waits for the first.
func (s *Saver) Stall(kind, suffix string) (reached, release func()) {
	var arrived atomic.Bool
	released := make(chan struct{})
	s.FS.Intercept(func(op disktest.Op) error {
		if op.Kind == kind && strings.HasSuffix(op.Path, suffix) {
			arrived.Store(true)
			<-released
		}
		return nil
	})
	release = sync.OnceFunc(func() { close(released) })
	s.T.Cleanup(release)
	return func() { Await(s.T, "the disk is asked to "+kind, arrived.Load) }, release
}

// FailEvery fails all operations of a kind.
func (s *Saver) FailEvery(kind string) { s.FailOn(kind, "") }

// FailOn fails all operations of a kind on the files with a suffix.
func (s *Saver) FailOn(kind, suffix string) {
	s.FS.Intercept(func(op disktest.Op) error {
		if op.Kind == kind && strings.HasSuffix(op.Path, suffix) {
			return syscall.ENOSPC
		}
		return nil
	})
}

// WithStaleLog returns a server whose log holds k as "old" and can't be rewritten, after a client has set k to "new".
func WithStaleLog(t *testing.T, points string) *Saver {
	s := NewSaver(t, Logged("always", "save", points)...)
	s.Run("SET k old", "CONFIG SET appendonly no", "SET k new")
	s.FailOn("write", ".base.rdb")
	s.Run("CONFIG SET appendonly yes")
	s.AwaitInfo("aof_last_bgrewrite_status", "err")
	return s
}
