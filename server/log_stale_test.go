package server_test

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestALogThatCannotBeMadeIsNotTurnedOn(t *testing.T) {
	for _, kind := range []string{"mkdir", "create", "write", "sync", "syncdir"} {
		s := newSaver(t)
		s.failEvery(kind)
		require.Contains(t, s.Do("CONFIG", "SET", "appendonly", "yes", "appendfsync", "no").Raw, syscall.ENOSPC.Error(), kind)
		s.Want("CONFIG GET appendonly", `["appendonly" "no"]`)
		s.Want("CONFIG GET appendfsync", `["appendfsync" "everysec"]`)
		s.run("SET k v")
		require.Equal(t, "0", s.Info("aof_enabled"))
	}
}

func TestWritesWaitForALogWhoseFirstRewriteFails(t *testing.T) {
	s := withStaleLog(t, "")
	require.Contains(t, s.Do("SET", "k", "newer").Raw, "-MISCONF")
	s.fs.Intercept(nil)
	s.AwaitInfo("aof_last_write_status", "ok")
	s.Want("GETSET k newer", `"new"`)
	s.restart(disktest.LoseUnsynced).Want("GET k", `"newer"`)
}

func TestASnapshotSupersedesALogThatWasLeftBehind(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.run("SET k logged", "CONFIG SET appendonly no", "SET k saved")
	s.failOn("open", ".manifest")
	s.run("SAVE")
	s.restart(disktest.LoseUnsynced).Want("GET k", `"saved"`)
	s.fs.Intercept(nil)
	s.run("BGSAVE")
	s.awaitSave()
	s.restart(disktest.LoseUnsynced).Want("GET k", `"saved"`)

	incr := s.logPath("1.incr.aof")
	for name, change := range map[string]func(*disktest.FS){
		"the snapshot is gone":           func(fsys *disktest.FS) { require.NoError(t, fsys.Remove(s.path())) },
		"another server has logged more": func(fsys *disktest.FS) { fsys.Put(incr, append(fsys.Get(incr), testkit.Encode("DEL", "x")...)) },
	} {
		changed := &saver{t: t, fs: s.fs.Crash(disktest.LoseNothing), dir: s.dir}
		change(changed.fs)
		require.Equal(t, "logged", changed.restart(disktest.LoseNothing).Do("GET", "k").Text, name)
	}
}

func TestAStartWithoutTheLogDoesNotSupersedeIt(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.run("SET k v")
	mistaken := s.afterCrash("save", "3600 1")
	require.NoError(t, mistaken.server.Close())
	mistaken.restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
}

func TestASlowSaveDoesNotSupersedeTheLogThatOvertookIt(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.run("CONFIG SET appendonly no", "SET k saved")
	release := s.stallSave("create")
	s.run("CONFIG SET appendonly yes", "SET k logged", "WAITAOF 1 0 0")
	release()
	s.awaitSave()
	s.restart(disktest.LoseUnsynced).Want("GET k", `"logged"`)
}
