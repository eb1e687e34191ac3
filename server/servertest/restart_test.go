package servertest_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

func TestRestartKeepsOrDropsTheData(t *testing.T) {
	for name, settings := range map[string]map[string]string{
		"memory":     {},
		"goroutines": {"transport": "goroutines"},
		"dir":        {"dir": t.TempDir()},
		"snapshots":  {"dir": t.TempDir(), "save": "3600 1"},
		"log":        {"dir": t.TempDir(), "appendonly": "yes"},
	} {
		t.Run(name, func(t *testing.T) {
			s, c := start(t, settings)
			addr := s.Addr()
			s.SetTime(time.Unix(1_000_000_000, 0))
			c.Want("SET lease mine EX 60", "+OK")
			s.Do("FUNCTION", "LOAD", "#!lua name=l\nredis.register_function('f', function() return 7 end)")
			sha := s.Do("SCRIPT", "LOAD", "return 8").Text()
			if settings["dir"] != "" {
				s.Do("SAVE")
			}
			s.Do("SELECT", "2")
			s.Do("RPUSH", "list", "a")

			s.Restart()
			require.Empty(t, c.WantClosed())
			c = testkit.Dial(t, addr)
			c.Want("TTL lease", ":60")
			c.Want("FCALL f 0", ":7")
			c.Want("EVALSHA "+sha+" 0", ":8")
			require.Equal(t, `["a"]`, s.Do("LRANGE", "list", "0", "-1").String())

			s.RestartEmpty()
			s.Do("SET", "list", "now a string")
			for range 2 {
				c = testkit.Dial(t, addr)
				c.Want("DBSIZE", ":0")
				c.Want("FUNCTION LIST", "[]")
				c.Want("SCRIPT EXISTS "+sha, "[:0]")
				require.Equal(t, "now a string", s.Do("GET", "list").Text())
				s.Restart()
			}
		})
	}
}

func TestRestartGoesBackToTheFirstSettingsAndKeepsFaults(t *testing.T) {
	s := servertest.Start(t, map[string]string{"maxclients": "50"})
	s.Do("CONFIG", "SET", "maxclients", "60")
	s.LoseExecs(1)
	s.FailCommand("ERR no", "INCR")
	s.SetOutage("ERR down")
	s.Do("SHUTDOWN")
	s.Restart()
	c := testkit.Dial(t, s.Addr())
	c.Want("PING", "-ERR down")
	s.SetOutage("")
	c.Want("CONFIG GET maxclients", `["maxclients" "50"]`)
	for _, reply := range []string{"nil-array", "[-ERR no]"} {
		queue(c, "n", "INCR n")
		c.Want("EXEC", reply)
	}
}

func TestRestartShowsNoHalfOfAScript(t *testing.T) {
	stall := func(s *servertest.Server) {
		s.Do("CONFIG", "SET", "busy-reply-threshold", "1")
		testkit.Dial(t, s.Addr()).Send("EVAL", "redis.call('SET', 'half', 1) while true do end", "0")
		c := testkit.Dial(t, s.Addr())
		testkit.Await(t, "the script is busy", func() bool { return c.Do("PING").Kind == '-' })
	}
	require.Equal(t, []string{"Restart: a script was cut short after it had written, so the data is not whole"},
		failuresOf(func(_ testing.TB, s *servertest.Server) { stall(s); s.Restart() }))

	s := servertest.Start(t)
	stall(s)
	s.RestartEmpty()
	require.Zero(t, s.Do("DBSIZE").Int())
}
