package server_test

import (
	"testing"

	"github.com/stretchr/testify/require"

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
