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

// withStaleLog returns a server whose log holds k as "old" and can't be rewritten, after a client has set k to "new".
func withStaleLog(t *testing.T, points string) *saver {
	s := newSaver(t, logged("always", "save", points)...)
	s.run("SET k old", "CONFIG SET appendonly no", "SET k new")
	s.failOn("write", ".base.rdb")
	s.run("CONFIG SET appendonly yes")
	s.AwaitInfo("aof_last_bgrewrite_status", "err")
	return s
}

// stop reports whether the server agrees to a SHUTDOWN, or to the word signal. Any other way is Close alone.
func (s *saver) stop(way string) bool {
	if !strings.HasPrefix(way, "SHUTDOWN") {
		return way != "signal" || server.TryToStop(s.server)
	}
	c := s.dial()
	c.Write(way + "\r\nQUIT\r\n")
	return c.WantClosed() == ""
}

func TestAStopIsRefusedWhileOnlyMemoryHasAWrite(t *testing.T) {
	for way, points := range map[string]string{"SHUTDOWN": "", "SHUTDOWN NOW": "", "SHUTDOWN NOSAVE": "3600 1", "signal": ""} {
		s := withStaleLog(t, points)
		require.False(t, s.stop(way), way)
		require.Contains(t, s.Do("SET", "k", "newer").Raw, "-MISCONF")
		s.fs.Intercept(nil)
		require.True(t, s.stop(way), way)
		require.NoError(t, s.server.Close())
		s.restart(disktest.LoseUnsynced).Want("GET k", `"new"`)
	}
}

func TestAStopThatCannotBeRefusedReportsItsLoss(t *testing.T) {
	for _, way := range []string{"SHUTDOWN FORCE", "Close"} {
		s := withStaleLog(t, "")
		require.True(t, s.stop(way))
		require.ErrorContains(t, s.server.Close(), "the append-only log lacks some of the data")
	}
}

func TestTheLastSaveSupersedesAStaleLog(t *testing.T) {
	for way, points := range map[string]string{"SHUTDOWN": "3600 1", "SHUTDOWN FORCE": "3600 1", "SHUTDOWN SAVE": "", "signal": "3600 1", "Close": "3600 1"} {
		s := withStaleLog(t, points)
		require.True(t, s.stop(way), way)
		require.NoError(t, s.server.Close())
		next := s.restart(disktest.LoseUnsynced)
		next.Want("GETSET k newer", `"new"`)
		next.restart(disktest.LoseUnsynced).Want("GET k", `"newer"`)
	}
}

func TestTheLastSaveSupersedesALogThatCannotBeWritten(t *testing.T) {
	primary := newPeer(t)
	replica := primary.newReplica(logged("always", "save", "3600 1")...)
	replica.fs.Intercept(func(op disktest.Op) error {
		if op.Kind == "write" && strings.Contains(op.Path, "appendonly.aof") {
			return syscall.ENOSPC
		}
		return nil
	})
	primary.run("SET k v", "WAIT 1 0")
	require.NoError(t, replica.server.Close())
	replica.restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
}

func TestAFullDiskDoesNotKeepAServerWhoseLogHasEveryAcknowledgedWrite(t *testing.T) {
	s := newSaver(t, logged("always", "save", "3600 1")...)
	s.run("SET k v")
	s.failEvery("write")
	s.Send("SET", "k", "doubtful")
	require.Empty(t, s.WantClosed())
	require.False(t, s.stop("SHUTDOWN"))
	require.True(t, s.stop("SHUTDOWN NOSAVE"))
	require.ErrorIs(t, s.server.Close(), syscall.ENOSPC)
	s.restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
}

func TestNoSaveStartsInAnotherServersDirectory(t *testing.T) {
	holder := newSaver(t, "appendonly", "yes")
	guest, err := startSaver(t, holder.fs, holder.dir)
	require.NoError(t, err)
	for _, command := range []string{"SAVE", "BGSAVE", "BGREWRITEAOF"} {
		require.Contains(t, guest.Do(command).String(), "in use by another server", command)
	}
}
