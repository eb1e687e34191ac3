package servertest_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/servertest"
)

func TestReplies(t *testing.T) {
	s := servertest.Start(t)
	long := strings.Repeat("\x00\r\n", 1<<18)
	require.Equal(t, "OK", s.Do("MSET", "empty", "", "n", "-7", "long", long).Text())
	require.Equal(t, long, s.Do("GET", "long").Text())
	require.Empty(t, s.Do("GET", "empty").Text())
	require.Equal(t, int64(-7), s.Do("GET", "n").Int())
	require.Equal(t, int64(-6), s.Do("INCR", "n").Int())
	require.True(t, s.Do("GET", "missing").IsNil())
	require.True(t, s.Do("LPOP", "missing", "1").IsNil())
	require.Empty(t, s.Do("HGETALL", "missing").List())
	require.Equal(t, `[1 "" nil [OK []] (error) ERR x]`,
		s.Do("EVAL", "return {1, '', false, {{ok = 'OK'}, {}}, {err = 'ERR x'}}", "0").String())
}

func TestDoIsNeverKeptOutOrWaiting(t *testing.T) {
	s, c := start(t, map[string]string{"requirepass": "secret", "maxclients": "1"})
	c.Want("AUTH secret", "+OK")
	c.Send("BLPOP", "jobs", "0")
	require.True(t, s.Do("BLPOP", "other", "0").IsNil())
	s.Do("RPUSH", "jobs", "wash")
	require.Equal(t, `["jobs" "wash"]`, c.Read().String())

	c.Want("ACL SETUSER default -set", "+OK")
	c.Want("CLIENT PAUSE 3600000", "+OK")
	require.Equal(t, "OK", s.Do("SET", "k", "v").Text())
	require.Contains(t, s.Do("INFO", "clients").Text(), "connected_clients:1\r")

	s.Do("CONFIG", "SET", "maxmemory-clients", "1mb")
	require.Len(t, s.Do("ECHO", strings.Repeat("x", 2<<20)).Text(), 2<<20)
}
