package server_test

import (
	"context"
	"net"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// ldb returns what redis-cli prints for a debugging session, up to its end.
func ldb(t *testing.T, addr, mode, script, input string, args ...string) string {
	t.Helper()
	host, port, err := net.SplitHostPort(addr)
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	cli := exec.CommandContext(ctx, testenv.Program(t, "redis-cli"), append([]string{"-h", host, "-p", port, mode, "--eval", script}, args...)...)
	cli.Stdin = strings.NewReader(strings.ReplaceAll(input, "; ", "\n") + "\n")
	out, err := cli.Output()
	require.NoError(t, err)
	transcript := regexp.MustCompile(`@0x[0-9a-f]+`).ReplaceAllString(string(out), "@address")
	if end := strings.LastIndex(transcript, "(Lua debugging session ended"); end >= 0 {
		return transcript[:end]
	}
	return transcript
}

func TestDebuggingSessionsReadAsRedisDoes(t *testing.T) {
	servers := []string{testkit.Redis(t), testkit.Tandem(t, nil)}
	compare := func(t *testing.T, mode, script, input string) {
		var seen []string
		for _, addr := range servers {
			c := testkit.Dial(t, addr)
			for _, line := range []string{"FLUSHALL", "ZADD jobs 1.5 wash 2 dry", "HSET hash f v", "SADD set m"} {
				c.Do(testkit.Words(t, line)...)
			}
			transcript := ldb(t, addr, mode, script, input, "jobs", "b", "c", "d", ",", "5", "1000")
			seen = append(seen, transcript+c.Do("KEYS", "*").Sorted(1).String()+c.Do("ZCARD", "jobs").String())
		}
		require.Contains(t, seen[0], "Lua debugging session started")
		require.Equal(t, seen[0], seen[1])
	}
	own := func(name string) string { return filepath.Join("testdata", "debugger", name+".lua") }

	scripts, err := filepath.Glob(own("*"))
	require.NoError(t, err)
	for _, script := range append(scripts, "../examples/zpop.lua", "../examples/transfer.lua", "../examples/norollback.lua") {
		for _, mode := range []string{"--ldb", "--ldb-sync-mode"} {
			t.Run(filepath.Base(script)+mode, func(t *testing.T) { compare(t, mode, script, strings.Repeat("p; t; s; ", 150)) })
		}
	}
	for name, session := range map[string]struct{ script, input string }{
		"listing":     {"loops", "l; l 20; list 0 1; l 36 2; l x y; l 5 -1; l 99; whole; W; c"},
		"breakpoints": {"loops", "b; b 3 19 3 99 x -4 +5; break; c; p; c; b -3; c; l; b 0; b; c"},
		"variables":   {"functions", "b 11 3; c; p n; p total; p account; p KEYS; p ARGV; p redis; p a b; t; c; p total; p amount; t; c"},
		"eval":        {"loops", "s; e 1 + 1; eval KEYS; e local x = 2 return x, 3; e sum; e error('no'); e (; e x = 1; e redis.call('GET', 'no'); e redis.debug(1); e; c"},
		"redis":       {"commands", "r SET a 1; redis GET a; r INCR hash; r NOSUCH; r; r ZRANGE jobs 0 -1 WITHSCORES; what; c"},
		"maxlen":      {"values", "c; m; p big; p big; m 10; p big; p cycle; maxlen 0; p big; p cycle; m 1 2; c"},
		"abort":       {"commands", "s; s; abort"},
		"restart":     {"commands", "s; restart; r GET text; c"},
	} {
		for _, mode := range []string{"--ldb", "--ldb-sync-mode"} {
			t.Run(name+mode, func(t *testing.T) { compare(t, mode, own(session.script), session.input) })
		}
	}
}
