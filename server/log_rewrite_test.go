package server_test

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

func (s *saver) logFiles() string {
	names, err := s.fs.List(filepath.Join(s.dir, "appendonlydir"))
	require.NoError(s.t, err)
	return strings.ReplaceAll(strings.Join(names, " "), "appendonly.aof.", "")
}

func TestWritesDuringARewriteAreKeptOnce(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.run("SELECT 3", "INCR n")
	reached, release := s.stall("write", ".base.rdb")
	s.Want("BGREWRITEAOF", "+Background append only file rewriting started")
	reached()
	s.Want("BGREWRITEAOF", "-ERR Background append only file rewriting already in progress")
	s.run("INCR n")
	during := s.restart(disktest.LoseUnsynced)
	release()
	s.awaitRewrite()
	for _, next := range []*saver{during, s.restart(disktest.LoseUnsynced)} {
		next.run("SELECT 3")
		next.Want("GET n", `"2"`)
	}
	require.Equal(t, "2.base.rdb 2.incr.aof manifest", s.logFiles())
	require.Equal(t, "1.base.rdb 1.incr.aof manifest", during.logFiles())

	s.run("MULTI", "INCR n", "BGREWRITEAOF", "INCR n")
	s.Want("EXEC", "[:3 +Background append only file rewriting scheduled :4]")
	s.awaitRewrite()
	s.run("DEBUG LOADAOF")
	s.Want("GET n", `"4"`)
	require.Equal(t, "2", s.Info("aof_rewrites"))
}

func TestAFailedRewriteCostsNothing(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.failEvery("rename")
	s.run("INCR n", "BGREWRITEAOF")
	s.AwaitInfo("aof_last_bgrewrite_status", "err")
	s.Want("INCR n", ":2")
	require.Equal(t, "1.base.rdb 1.incr.aof manifest", s.logFiles())
	s.restart(disktest.LoseUnsynced).Want("GET n", `"2"`)
}

func TestTheLogIsRewrittenWhenItHasGrown(t *testing.T) {
	s := newSaver(t, logged("no", "auto-aof-rewrite-min-size", "2000", "auto-aof-rewrite-percentage", "0")...)
	for range 3 {
		s.Do("SET", "k", strings.Repeat("x", 1000))
	}
	s.run("CONFIG SET appendfsync no") // which looks for work that is due
	require.Equal(t, "0", s.Info("aof_rewrites"))
	s.run("CONFIG SET auto-aof-rewrite-percentage 100")
	s.AwaitInfo("aof_rewrites", "1")
	s.awaitRewrite()
	size := len(s.fs.Get(s.logPath("2.base.rdb")))
	require.Equal(t, []string{strconv.Itoa(size), strconv.Itoa(size)}, []string{s.Info("aof_base_size"), s.Info("aof_current_size")})
}

func TestNoAppendfsyncOnRewrite(t *testing.T) {
	s := newSaver(t, logged("always", "no-appendfsync-on-rewrite", "yes")...)
	reached, release := s.stall("write", ".base.rdb")
	s.run("BGREWRITEAOF")
	reached()
	s.run("SET k v")
	s.restart(disktest.LoseUnsynced).Want("GET k", "nil")
	s.restart(disktest.LoseNothing).Want("GET k", `"v"`)
	release()
	s.awaitRewrite()
	s.run("SET k w")
	s.restart(disktest.LoseUnsynced).Want("GET k", `"w"`)
}

func TestTheLogIsTurnedOnAndOffAtRunTime(t *testing.T) {
	s := newSaver(t, "appendfsync", "always")
	s.run("INCR n")
	reached, release := s.stall("write", ".base.rdb")
	s.run("CONFIG SET appendonly yes", "INCR n")
	reached()
	s.run("INCR n")
	s.Want("WAITAOF 1 0 1", "[:0 :0]")
	s.run("CONFIG SET appendonly no", "INCR n", "CONFIG SET appendonly yes", "INCR n")
	release()
	s.Want("WAITAOF 1 0 0", "[:1 :0]")
	s.restart(disktest.LoseUnsynced).Want("GET n", `"5"`)
	require.Contains(t, s.Do("CONFIG", "SET", "appendonly", "no", "port", "1").Raw, "-ERR")
	require.Equal(t, "1", s.Info("aof_enabled"))

	s.run("MULTI", "INCR n", "CONFIG SET appendonly no", "INCR n", "EXEC", "INCR n")
	s.restart(disktest.LoseUnsynced).Want("GET n", `"7"`)
	s.awaitRewrite()
	s.run("BGREWRITEAOF")
	s.awaitRewrite()
	s.run("INCR n")
	s.restart(disktest.LoseUnsynced).Want("GET n", `"8"`)
	s.run("CONFIG SET appendonly yes")
	require.NoError(t, s.server.Close())
	s.restart(disktest.LoseUnsynced).Want("GET n", `"9"`)
}

func TestOnlyServersThatKeepNothingShareADirectory(t *testing.T) {
	first := newSaver(t, logged("no", "enable-protected-configs", "yes")...)
	_, err := startSaver(t, first.fs, first.dir, logged("no")...)
	require.ErrorIs(t, err, disk.ErrLocked)
	require.Contains(t, first.Do("CONFIG", "SET", "dir", t.TempDir()).Raw, "can't change while the append-only log is on")

	guest, err := startSaver(t, first.fs, first.dir)
	require.NoError(t, err)
	for _, line := range []string{"CONFIG SET appendonly yes", "BGREWRITEAOF"} {
		require.Contains(t, guest.Do(testkit.Words(t, line)...).Raw, "in use by another server")
	}
	require.Equal(t, "0", guest.Info("aof_enabled"))
	require.NoError(t, first.server.Close())
	guest.run("CONFIG SET appendonly yes")
}
