package testkit

import (
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/disktest"
)

// A Saver is a server on a disk in memory, with a clock that the test moves.
type Saver struct {
	*Client
	T      *testing.T
	Server *server.Server
	FS     *disktest.FS
	Dir    string
	// Millis is the clock.
	Millis atomic.Int64
}

// SaverStart is the Unix time at which a Saver's clock starts.
const SaverStart = 1_700_000_000

// NewSaver starts one on an empty disk. It takes settings as names and values by turns.
func NewSaver(t *testing.T, settings ...string) *Saver {
	t.Helper()
	s, err := StartSaver(t, disktest.New(), t.TempDir(), settings...)
	require.NoError(t, err)
	return s
}

// StartSaver takes settings as names and values by turns.
func StartSaver(t *testing.T, fsys *disktest.FS, dir string, settings ...string) (_ *Saver, err error) {
	t.Helper()
	s := &Saver{T: t, FS: fsys, Dir: dir}
	s.Millis.Store(1000 * SaverStart)
	all := Settings{"dir": dir, "hz": "500", "enable-debug-command": "yes"}
	for i := 0; i < len(settings); i += 2 {
		all[settings[i]] = settings[i+1]
	}
	if s.Server, err = StartOn(fsys, server.Config{Settings: all, Clock: func() time.Time { return time.UnixMilli(s.Millis.Load()) }}); err != nil {
		return nil, err
	}
	t.Cleanup(func() { s.Server.Close() })
	s.Client = Dial(t, s.Server.Addr())
	return s, nil
}

// Advance moves the clock.
func (s *Saver) Advance(d time.Duration) { s.Millis.Add(d.Milliseconds()) }

// Path is that of the snapshot.
func (s *Saver) Path() string { return filepath.Join(s.Dir, "dump.rdb") }

// AfterCrash starts a second server on what a power cut would leave now.
func (s *Saver) AfterCrash(settings ...string) *Saver {
	s.T.Helper()
	next, err := StartSaver(s.T, s.FS.Crash(disktest.LoseUnsynced), s.Dir, settings...)
	require.NoError(s.T, err)
	return next
}

// Run sends command lines, none of which may fail.
func (s *Saver) Run(lines ...string) {
	s.T.Helper()
	for _, line := range lines {
		require.False(s.T, strings.HasPrefix(s.Do(Words(s.T, line)...).Raw, "-"), line)
	}
}

// AwaitSave waits until no background save runs.
func (s *Saver) AwaitSave() { s.AwaitInfo("rdb_bgsave_in_progress", "0") }

// BreakDisk fails every operation from now on.
func (s *Saver) BreakDisk() { s.FS.Intercept(func(disktest.Op) error { return syscall.ENOSPC }) }

// Dial opens another connection.
func (s *Saver) Dial() *Client { return Dial(s.T, s.Server.Addr()) }
