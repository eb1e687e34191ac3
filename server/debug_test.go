package server_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

func TestEveryDebugSubcommandIsClosedByDefault(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	subcommands := c.Do("COMMAND", "INFO", "debug").Elems[0].Elems[9].Elems
	require.NotEmpty(t, subcommands)
	for _, info := range subcommands {
		args := []string{"DEBUG", info.Elems[0].Text[len("debug|"):]}
		if arity := info.Elems[1].Text; arity == "3" || arity == "-3" {
			args = append(args, "0")
		}
		require.Contains(t, c.Do(args...).Text, "ERR DEBUG command not allowed", args)
	}
}

func TestActiveExpiryCanBeTurnedOff(t *testing.T) {
	s := servertest.Start(t, testkit.Settings{"enable-debug-command": "local", "hz": "500"})
	c := testkit.Dial(t, s.Addr())
	c.Want("DEBUG SET-ACTIVE-EXPIRE 0", "+OK")
	c.Want("SET k v PX 1", "+OK")
	s.Advance(time.Second)
	for range 5 {
		c.Want("DEBUG SLEEP 0.005", "+OK")
	}
	require.Contains(t, c.Do("DEBUG", "OBJECT", "k").Text, "encoding:embstr")
	c.Want("DEBUG SET-ACTIVE-EXPIRE 1", "+OK")
	c.AwaitInfo("expired_keys", "1")
	c.Want("DEBUG OBJECT k", "-ERR no such key")
}

func TestDebugAnswersAsRedisDoes(t *testing.T) {
	theirs := testkit.Dial(t, testkit.Redis(t, "--enable-debug-command", "yes"))
	ours := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"enable-debug-command": "yes"}))
	lines := []string{
		"DEBUG DIGEST", "SET s 12", "SET e v EX 100", "RPUSH l a b", "SADD t 1 x", "ZADD z 0.1 a inf b", "HSET h f v g w", "XADD x 1-2 f v g w",
		"SELECT 9", "SET s other", "DEBUG DIGEST", "SELECT 0", "DEBUG DIGEST-VALUE s e l t z h x none",
	}
	for _, version := range []string{"2", "3"} {
		theirs.Do("HELLO", version)
		ours.Do("HELLO", version)
		for _, name := range []string{"string", "integer", "double", "bignum", "null", "array", "set", "map", "verbatim", "true", "false"} {
			lines = append(lines, fmt.Sprint("DEBUG PROTOCOL ", name))
		}
		for _, line := range lines {
			ours.Want(line, theirs.Do(testkit.Words(t, line)...).String())
		}
		lines = nil
	}
}

func TestScriptsGetOnlyTheHarmlessPartOfDebug(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"enable-debug-command": "yes"}))
	const refused = "-ERR This Redis command is not allowed from script"
	call := func(args ...string) string {
		return c.Do(append([]string{"EVAL", "return redis.pcall(unpack(ARGV))", "0"}, args...)...).String()
	}
	require.Equal(t, refused, call("DEBUG", "PROTOCOL", "integer"))
	c.Want("DEBUG SET-DISABLE-DENY-SCRIPTS 1", "+OK")
	require.Equal(t, ":12345", call("DEBUG", "PROTOCOL", "integer"))
	require.Equal(t, refused, call("MULTI"))
	c.Want("DEBUG SET-DISABLE-DENY-SCRIPTS 0", "+OK")
	require.Equal(t, refused, call("DEBUG", "PROTOCOL", "integer"))
}
