package server_test

import (
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestShutdownIsTheLastCommand(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		c, other := testkit.Dial(t, addr), testkit.Dial(t, addr)
		other.Want("PING", "+PONG")
		c.Write("SHUTDOWN NOSAVE NOW\r\nSET k v\r\n")
		require.Empty(t, c.WantClosed())
		require.Empty(t, other.WantClosed())
	})
}

func TestOnlyShutdownNosaveEndsABusyScript(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["busy-reply-threshold"] = "1"
		addr := testkit.Tandem(t, settings)
		runner, c := testkit.Dial(t, addr), testkit.Dial(t, addr)
		runner.Send("EVAL", "redis.call('SET', 'k', 'v') while true do end", "0")
		testkit.Await(t, "the script is busy", func() bool { return c.Do("PING").Kind == '-' })
		c.Want("SHUTDOWN", "-BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.")
		c.Send("SHUTDOWN", "NOSAVE")
		require.Empty(t, c.WantClosed())
		runner.WantClosed()
	})
}

// agreesToStop reports whether the server agrees to a SHUTDOWN, or to the word signal. Any other way is Close alone.
func agreesToStop(s *testkit.Saver, way string) bool {
	if !strings.HasPrefix(way, "SHUTDOWN") {
		return way != "signal" || server.TryToStop(s.Server)
	}
	c := s.Dial()
	c.Write(way + "\r\nQUIT\r\n")
	return c.WantClosed() == ""
}

func TestAStopIsRefusedWhileOnlyMemoryHasAWrite(t *testing.T) {
	for way, points := range map[string]string{"SHUTDOWN": "", "SHUTDOWN NOW": "", "SHUTDOWN NOSAVE": "3600 1", "signal": ""} {
		s := testkit.WithStaleLog(t, points)
		require.False(t, agreesToStop(s, way), way)
		require.Contains(t, s.Do("SET", "k", "newer").Raw, "-MISCONF")
		s.FS.Intercept(nil)
		require.True(t, agreesToStop(s, way), way)
		require.NoError(t, s.Server.Close())
		s.Restart(disktest.LoseUnsynced).Want("GET k", `"new"`)
	}
}

func TestAStopThatCannotBeRefusedReportsItsLoss(t *testing.T) {
	for _, way := range []string{"SHUTDOWN FORCE", "Close"} {
		s := testkit.WithStaleLog(t, "")
		require.True(t, agreesToStop(s, way))
		require.ErrorContains(t, s.Server.Close(), "the append-only log lacks some of the data")
	}
}

func TestTheLastSaveSupersedesAStaleLog(t *testing.T) {
	for way, points := range map[string]string{"SHUTDOWN": "3600 1", "SHUTDOWN FORCE": "3600 1", "SHUTDOWN SAVE": "", "signal": "3600 1", "Close": "3600 1"} {
		s := testkit.WithStaleLog(t, points)
		require.True(t, agreesToStop(s, way), way)
		require.NoError(t, s.Server.Close())
		next := s.Restart(disktest.LoseUnsynced)
		next.Want("GETSET k newer", `"new"`)
		next.Restart(disktest.LoseUnsynced).Want("GET k", `"newer"`)
	}
}

func TestTheLastSaveSupersedesALogThatCannotBeWritten(t *testing.T) {
	primary := testkit.NewPeer(t)
	replica := primary.NewReplica(testkit.Logged("always", "save", "3600 1")...)
	replica.FS.Intercept(func(op disktest.Op) error {
		if op.Kind == "write" && strings.Contains(op.Path, "appendonly.aof") {
			return syscall.ENOSPC
		}
		return nil
	})
	primary.Run("SET k v", "WAIT 1 0")
	require.NoError(t, replica.Server.Close())
	replica.Restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
}

func TestAFullDiskDoesNotKeepAServerWhoseLogHasEveryAcknowledgedWrite(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always", "save", "3600 1")...)
	s.Run("SET k v")
	s.FailEvery("write")
	s.Send("SET", "k", "doubtful")
	require.Empty(t, s.WantClosed())
	require.False(t, agreesToStop(s, "SHUTDOWN"))
	require.True(t, agreesToStop(s, "SHUTDOWN NOSAVE"))
	require.ErrorIs(t, s.Server.Close(), syscall.ENOSPC)
	s.Restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
}

func TestNoSaveStartsInAnotherServersDirectory(t *testing.T) {
	holder := testkit.NewSaver(t, "appendonly", "yes")
	guest, err := testkit.StartSaver(t, holder.FS, holder.Dir)
	require.NoError(t, err)
	for _, command := range []string{"SAVE", "BGSAVE", "BGREWRITEAOF"} {
		require.Contains(t, guest.Do(command).String(), "in use by another server", command)
	}
}
