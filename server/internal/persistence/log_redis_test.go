package persistence_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// writeEveryType makes keys whose names start with prefix, by commands whose effects differ from them where there are such.
func writeEveryType(t *testing.T, c *testkit.Client, prefix string) {
	const lines = `
		SET @string "a\r\n\x00b" EXAT 4102444800
		INCRBYFLOAT @float 1.25
		SETBIT @bits 100 1
		MULTI
		RPUSH @list a b 3 c
		BLMOVE @list @moved LEFT RIGHT 0
		HSET @hash f v n 1
		HINCRBYFLOAT @hash n 0.5
		EXEC
		SADD @set a b c
		SADD @ints 1 2 3
		SADD @popped x
		SPOP @popped
		ZADD @zset 1.5 a -inf b 3 c
		BZPOPMAX @zset 0
		XADD @stream 1-1 f v
		XADD @stream 2-* f w
		XADD @stream MAXLEN ~ 100 3-0 g x
		XGROUP CREATE @stream readers 0
		XREADGROUP GROUP readers ann COUNT 2 STREAMS @stream >
		XACK @stream readers 1-1
		EVAL "redis.call('SELECT', 2) redis.call('SET', KEYS[1], 1) redis.call('INCR', KEYS[1])" 1 @elsewhere
		FUNCTION LOAD "#!lua name=@library\nredis.register_function('@function', function() return 7 end)"
		SCRIPT LOAD "return '@'"`
	for line := range strings.Lines(strings.ReplaceAll(strings.TrimSpace(lines), "@", prefix)) {
		require.NotEqual(t, byte('-'), c.Do(testkit.Words(t, line)...).Kind, line)
	}
}

func wantEveryType(t *testing.T, c *testkit.Client, prefixes ...string) {
	t.Helper()
	for _, prefix := range prefixes {
		for line, want := range map[string]string{
			"GET @string":                  `"a\r\n\x00b"`,
			"EXPIRETIME @string":           ":4102444800",
			"GET @float":                   `"1.25"`,
			"BITPOS @bits 1":               ":100",
			"LRANGE @list 0 -1":            `["b" "3" "c"]`,
			"LRANGE @moved 0 -1":           `["a"]`,
			"HMGET @hash f n":              `["v" "1.5"]`,
			"SORT_RO @set ALPHA":           `["a" "b" "c"]`,
			"SORT_RO @ints":                `["1" "2" "3"]`,
			"ZRANGE @zset 0 -1 WITHSCORES": `["b" "-inf" "a" "1.5"]`,
			"XRANGE @stream - +":           `[["1-1" ["f" "v"]] ["2-0" ["f" "w"]] ["3-0" ["g" "x"]]]`,
			"XPENDING @stream readers":     `[:1 "2-0" "2-0" [["ann" "1"]]]`,
			"FCALL @function 0":            ":7",

			`EVAL "redis.call('SELECT', 2) return redis.call('GET', KEYS[1])" 1 @elsewhere`: `"2"`,
		} {
			c.Want(strings.ReplaceAll(line, "@", prefix), want)
		}
	}
	c.Want("DBSIZE", fmt.Sprint(":", 10*len(prefixes)))
}

// writeAroundARewrite leaves every type both in the base and in the commands after it.
func writeAroundARewrite(t *testing.T, c *testkit.Client, based, appended string) {
	writeEveryType(t, c, based)
	c.Want("BGREWRITEAOF", "+Background append only file rewriting started")
	c.AwaitInfo("aof_rewrite_in_progress", "0")
	writeEveryType(t, c, appended)
}

func withTandemLog(t *testing.T, dir string, use func(*testkit.Client)) {
	t.Helper()
	s, err := server.Start(server.Config{Settings: testkit.Settings{"dir": dir, "appendonly": "yes", "aof-load-truncated": "no"}})
	require.NoError(t, err)
	defer func() { require.NoError(t, s.Close()) }()
	use(testkit.Dial(t, s.Addr()))
}

func withRedisLog(t *testing.T, dir, preamble string, use func(*testkit.Client)) {
	t.Helper()
	c := testkit.Dial(t, testkit.Redis(t, "--dir", dir, "--appendonly", "yes", "--aof-use-rdb-preamble", preamble))
	use(c)
	c.Send("SHUTDOWN")
	c.WantClosed()
}

func TestLogsGoToRedisAndBack(t *testing.T) {
	checker := testenv.Program(t, "redis-check-aof")
	for _, preamble := range []string{"yes", "no"} {
		dir := t.TempDir()
		wantAccepted := func() {
			out, err := exec.Command(checker, filepath.Join(dir, "appendonlydir", "appendonly.aof.manifest")).CombinedOutput()
			require.NoError(t, err, string(out))
			require.Contains(t, string(out), "All AOF files and manifest are valid")
		}
		withRedisLog(t, dir, preamble, func(c *testkit.Client) { writeAroundARewrite(t, c, "a", "b") })
		withTandemLog(t, dir, func(c *testkit.Client) {
			wantEveryType(t, c, "a", "b")
			writeEveryType(t, c, "c")
		})
		wantAccepted()
		withRedisLog(t, dir, preamble, func(c *testkit.Client) {
			wantEveryType(t, c, "a", "b", "c")
			writeEveryType(t, c, "d")
		})
		withTandemLog(t, dir, func(c *testkit.Client) {
			wantEveryType(t, c, "a", "b", "c", "d")
			writeAroundARewrite(t, c, "e", "f")
		})
		wantAccepted()
		withRedisLog(t, dir, preamble, func(c *testkit.Client) { wantEveryType(t, c, "a", "b", "c", "d", "e", "f") })
	}
}

var keepLog = flag.Bool("keep-log", false, "add this version's append-only log to testdata/logs")

// The logs in testdata are never rewritten: a version that changes the format adds its own.
func TestLogsOfEarlierVersionsOpen(t *testing.T) {
	if *keepLog {
		dir := filepath.Join("testdata", "logs", server.Version)
		require.NoDirExists(t, dir)
		require.NoError(t, os.MkdirAll(dir, 0o750))
		withTandemLog(t, dir, func(c *testkit.Client) { writeAroundARewrite(t, c, "a", "b") })
	}
	versions, _ := filepath.Glob(filepath.Join("testdata", "logs", "[0-9]*"))
	require.NotEmpty(t, versions)
	for _, version := range versions {
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, os.DirFS(version)))
		var report strings.Builder
		require.NoError(t, server.CheckLog(t.Context(), filepath.Join(dir, "appendonlydir"), false, &report))
		require.Contains(t, report.String(), "bytes without a checksum 0")
		withTandemLog(t, dir, func(c *testkit.Client) {
			require.Equal(t, "2", c.Info("number_of_cached_scripts"))
			wantEveryType(t, c, "a", "b")
		})
	}
}
