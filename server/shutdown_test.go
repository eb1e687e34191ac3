package server_test

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/disk/disktest"
	"github.com/tandemkv/tandem/server/internal/testkit"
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

func TestShutdownIsRefusedWhileTheLogCannotBeMade(t *testing.T) {
	s := newSaver(t)
	s.Want("SET k v", "+OK")
	s.fs.Intercept(func(disktest.Op) error { return syscall.ENOSPC })
	s.Want("CONFIG SET appendonly yes", "+OK")
	s.AwaitInfo("aof_last_bgrewrite_status", "err")
	s.Want("SHUTDOWN", "-ERR Errors trying to SHUTDOWN. Check logs.")

	s.fs.Intercept(nil)
	s.AwaitInfo("aof_last_bgrewrite_status", "ok")
	s.Send("SHUTDOWN")
	s.WantClosed()
	require.NoError(t, s.server.Close())
	s.afterCrash("appendonly", "yes").Want("GET k", `"v"`)
}

func TestNoSaveStartsInAnotherServersDirectory(t *testing.T) {
	holder := newSaver(t, "appendonly", "yes")
	guest, err := startSaver(t, holder.fs, holder.dir)
	require.NoError(t, err)
	for _, command := range []string{"SAVE", "BGSAVE", "BGREWRITEAOF"} {
		require.Contains(t, guest.Do(command).String(), "in use by another server", command)
	}
}
