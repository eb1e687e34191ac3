package persistence_test

import (
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/disk"
	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func logFiles(s *testkit.Saver) string {
	names, err := s.FS.List(filepath.Join(s.Dir, "appendonlydir"))
	require.NoError(s.T, err)
	return strings.ReplaceAll(strings.Join(names, " "), "appendonly.aof.", "")
}

func TestWritesDuringARewriteAreKeptOnce(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("SELECT 3", "INCR n")
	reached, release := s.Stall("write", ".base.rdb")
	s.Want("BGREWRITEAOF", "+Background append only file rewriting started")
	reached()
	s.Want("BGREWRITEAOF", "-ERR Background append only file rewriting already in progress")
	s.Run("INCR n")
	during := s.Restart(disktest.LoseUnsynced)
	release()
	s.AwaitRewrite()
	for _, next := range []*testkit.Saver{during, s.Restart(disktest.LoseUnsynced)} {
		next.Run("SELECT 3")
		next.Want("GET n", `"2"`)
	}
	require.Equal(t, "2.base.rdb 2.incr.aof manifest", logFiles(s))
	require.Equal(t, "1.base.rdb 1.incr.aof manifest", logFiles(during))

	s.Run("MULTI", "INCR n", "BGREWRITEAOF", "INCR n")
	s.Want("EXEC", "[:3 +Background append only file rewriting scheduled :4]")
	s.AwaitRewrite()
	s.Run("DEBUG LOADAOF")
	s.Want("GET n", `"4"`)
	require.Equal(t, "2", s.Info("aof_rewrites"))
}

func TestAFailedRewriteCostsNothing(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.FailEvery("rename")
	s.Run("INCR n", "BGREWRITEAOF")
	s.AwaitInfo("aof_last_bgrewrite_status", "err")
	s.Want("INCR n", ":2")
	require.Equal(t, "1.base.rdb 1.incr.aof manifest", logFiles(s))
	s.Restart(disktest.LoseUnsynced).Want("GET n", `"2"`)
}

func TestTheLogIsRewrittenWhenItHasGrown(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("no", "auto-aof-rewrite-min-size", "2000", "auto-aof-rewrite-percentage", "0")...)
	for range 3 {
		s.Do("SET", "k", strings.Repeat("x", 1000))
	}
	s.Run("CONFIG SET appendfsync no") // which looks for work that is due
	require.Equal(t, "0", s.Info("aof_rewrites"))
	s.Run("CONFIG SET auto-aof-rewrite-percentage 100")
	s.AwaitInfo("aof_rewrites", "1")
	s.AwaitRewrite()
	size := len(s.FS.Get(s.LogPath("2.base.rdb")))
	require.Equal(t, []string{strconv.Itoa(size), strconv.Itoa(size)}, []string{s.Info("aof_base_size"), s.Info("aof_current_size")})
}

func TestNoAppendfsyncOnRewrite(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always", "no-appendfsync-on-rewrite", "yes")...)
	reached, release := s.Stall("write", ".base.rdb")
	s.Run("BGREWRITEAOF")
	reached()
	s.Run("SET k v")
	s.Restart(disktest.LoseUnsynced).Want("GET k", "nil")
	s.Restart(disktest.LoseNothing).Want("GET k", `"v"`)
	release()
	s.AwaitRewrite()
	s.Run("SET k w")
	s.Restart(disktest.LoseUnsynced).Want("GET k", `"w"`)
}

func TestTheLogIsTurnedOnAndOffAtRunTime(t *testing.T) {
	s := testkit.NewSaver(t, "appendfsync", "always")
	s.Run("INCR n")
	reached, release := s.Stall("write", ".base.rdb")
	s.Run("CONFIG SET appendonly yes", "INCR n")
	reached()
	s.Run("INCR n")
	s.Want("WAITAOF 1 0 1", "[:0 :0]")
	s.Run("CONFIG SET appendonly no", "INCR n", "CONFIG SET appendonly yes", "INCR n")
	release()
	s.Want("WAITAOF 1 0 0", "[:1 :0]")
	s.Restart(disktest.LoseUnsynced).Want("GET n", `"5"`)
	require.Contains(t, s.Do("CONFIG", "SET", "appendonly", "no", "port", "1").Raw, "-ERR")
	require.Equal(t, "1", s.Info("aof_enabled"))

	s.Run("MULTI", "INCR n", "CONFIG SET appendonly no", "INCR n", "EXEC", "INCR n")
	s.Restart(disktest.LoseUnsynced).Want("GET n", `"7"`)
	s.AwaitRewrite()
	s.Run("BGREWRITEAOF")
	s.AwaitRewrite()
	s.Run("INCR n")
	s.Restart(disktest.LoseUnsynced).Want("GET n", `"8"`)
	s.Run("CONFIG SET appendonly yes")
	require.NoError(t, s.Server.Close())
	s.Restart(disktest.LoseUnsynced).Want("GET n", `"9"`)
}

func TestOnlyServersThatKeepNothingShareADirectory(t *testing.T) {
	first := testkit.NewSaver(t, testkit.Logged("no", "enable-protected-configs", "yes")...)
	_, err := testkit.StartSaver(t, first.FS, first.Dir, testkit.Logged("no")...)
	require.ErrorIs(t, err, disk.ErrLocked)
	require.Contains(t, first.Do("CONFIG", "SET", "dir", t.TempDir()).Raw, "can't change while the append-only log is on")

	guest, err := testkit.StartSaver(t, first.FS, first.Dir)
	require.NoError(t, err)
	for _, line := range []string{"CONFIG SET appendonly yes", "BGREWRITEAOF"} {
		require.Contains(t, guest.Do(testkit.Words(t, line)...).Raw, "in use by another server")
	}
	require.Equal(t, "0", guest.Info("aof_enabled"))
	require.NoError(t, first.Server.Close())
	guest.Run("CONFIG SET appendonly yes")
}
