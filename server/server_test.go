package server_test

import (
	"net"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// openDescriptors counts the process's descriptors, or gives 0 where the system doesn't list them.
func openDescriptors() int {
	entries, _ := os.ReadDir("/proc/self/fd")
	return len(entries)
}

func TestCloseLeavesNothingBehind(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		testenv.FreePort(t) // Go opens its own poller on first use
		runtime.GC()        // and closes what earlier tests dropped
		descriptors := openDescriptors()
		settings["busy-reply-threshold"] = "1"
		s, err := server.Start(server.Config{Settings: settings})
		require.NoError(t, err)

		idle, blocked, halfSent, looping := testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr())
		blocked.Send("BLPOP", "q", "1000")
		halfSent.Write("MULTI\r\n*2\r\n$3\r\nGET")
		halfSent.Read()
		idle.AwaitInfo("blocked_clients", "1")
		looping.Send("EVAL", "while true do end", "0")
		testkit.Await(t, "the script is busy", func() bool { return idle.Do("PING").Kind == '-' })

		require.NoError(t, s.Close())
		require.NoError(t, s.Close())
		for _, c := range []*testkit.Client{idle, blocked, halfSent, looping} {
			c.WantClosed()
			c.Conn.Close()
		}
		require.LessOrEqual(t, openDescriptors(), descriptors)
		testkit.Await(t, "the goroutines have ended", func() bool { return testkit.ProductGoroutines() == nil })
	})
}

func TestStartRefusesWhatItCannotDo(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer taken.Close()

	for want, cfg := range map[string]server.Config{
		"cannot listen on " + taken.Addr().String(): {Addr: taken.Addr().String()},
		`unknown setting "colour"`:                  {Settings: testkit.Settings{"colour": "red"}},
		"setting databases: argument must be":       {Settings: testkit.Settings{"databases": "0"}},
		"no-such-folder":                            {Settings: testkit.Settings{"dir": "no-such-folder"}},
		"nothing to listen on":                      {Settings: testkit.Settings{"port": "0"}},
	} {
		_, err := server.Start(cfg)
		require.ErrorContains(t, err, want)
	}
	testkit.Await(t, "the goroutines have ended", func() bool { return testkit.ProductGoroutines() == nil })
}

func TestStartTakesThePortInAnyLetterCase(t *testing.T) {
	port := testenv.FreePort(t)
	s, err := server.Start(server.Config{Settings: testkit.Settings{"Bind": "127.0.0.1", "Port": port}})
	require.NoError(t, err)
	require.NoError(t, s.Close())
	require.Equal(t, "127.0.0.1:"+port, s.Addr())
}

func TestServersShareNothing(t *testing.T) {
	a, b := testkit.Dial(t, testkit.Tandem(t, nil)), testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"databases": "2"}))
	a.Want("SET k v", "+OK")
	b.Want("GET k", "nil")
	a.Want("SELECT 2", "+OK")
	b.Want("SELECT 2", "-ERR DB index is out of range")
}
