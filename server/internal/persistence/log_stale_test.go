package persistence_test

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestALogThatCannotBeMadeIsNotTurnedOn(t *testing.T) {
	for _, kind := range []string{"mkdir", "create", "write", "sync", "syncdir"} {
		s := testkit.NewSaver(t)
		s.FailEvery(kind)
		require.Contains(t, s.Do("CONFIG", "SET", "appendonly", "yes", "appendfsync", "no").Raw, syscall.ENOSPC.Error(), kind)
		s.Want("CONFIG GET appendonly", `["appendonly" "no"]`)
		s.Want("CONFIG GET appendfsync", `["appendfsync" "everysec"]`)
		s.Run("SET k v")
		require.Equal(t, "0", s.Info("aof_enabled"))
	}
}

func TestWritesWaitForALogWhoseFirstRewriteFails(t *testing.T) {
	s := testkit.WithStaleLog(t, "")
	require.Contains(t, s.Do("SET", "k", "newer").Raw, "-MISCONF")
	s.FS.Intercept(nil)
	s.AwaitInfo("aof_last_write_status", "ok")
	s.Want("GETSET k newer", `"new"`)
	s.Restart(disktest.LoseUnsynced).Want("GET k", `"newer"`)
}

func TestASnapshotSupersedesALogThatWasLeftBehind(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("SET k logged", "CONFIG SET appendonly no", "SET k saved")
	s.FailOn("open", ".manifest")
	s.Run("SAVE")
	s.Restart(disktest.LoseUnsynced).Want("GET k", `"saved"`)
	s.FS.Intercept(nil)
	s.Run("BGSAVE")
	s.AwaitSave()
	s.Restart(disktest.LoseUnsynced).Want("GET k", `"saved"`)

	incr := s.LogPath("1.incr.aof")
	for name, change := range map[string]func(*disktest.FS){
		"the snapshot is gone":           func(fsys *disktest.FS) { require.NoError(t, fsys.Remove(s.Path())) },
		"another server has logged more": func(fsys *disktest.FS) { fsys.Put(incr, append(fsys.Get(incr), testkit.Encode("DEL", "x")...)) },
	} {
		changed := &testkit.Saver{T: t, FS: s.FS.Crash(disktest.LoseNothing), Dir: s.Dir}
		change(changed.FS)
		require.Equal(t, "logged", changed.Restart(disktest.LoseNothing).Do("GET", "k").Text, name)
	}
}

func TestAStartWithoutTheLogDoesNotSupersedeIt(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("SET k v")
	mistaken := s.AfterCrash("save", "3600 1")
	require.NoError(t, mistaken.Server.Close())
	mistaken.Restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
}

func TestASlowSaveDoesNotSupersedeTheLogThatOvertookIt(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("CONFIG SET appendonly no", "SET k saved")
	release := stallSave(s, "create")
	s.Run("CONFIG SET appendonly yes", "SET k logged", "WAITAOF 1 0 0")
	release()
	s.AwaitSave()
	s.Restart(disktest.LoseUnsynced).Want("GET k", `"logged"`)
}
