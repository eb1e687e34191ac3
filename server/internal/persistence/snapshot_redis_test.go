package persistence_test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// awkwardStrings sit on both sides of each boundary between two encodings of a string or an integer.
func awkwardStrings() []string {
	all := []string{"", "-0", "01", "+1", " 1", "1.5", "\x00\xff\r\n", "9223372036854775807", "-9223372036854775808", "9223372036854775808"}
	for _, bits := range []int{0, 4, 7, 12, 15, 23, 31} {
		all = append(all, fmt.Sprint(int64(1)<<bits-1), fmt.Sprint(int64(1)<<bits), fmt.Sprint(int64(-1)<<bits), fmt.Sprint(int64(-1)<<bits-1))
	}
	random := rand.NewChaCha8([32]byte{})
	for _, length := range []int{20, 21, 63, 64, 125, 126, 4095, 4096, 16377, 16378, 16379, 16383, 16384, 70000} {
		noise := make([]byte, length)
		_, _ = random.Read(noise) // it never fails
		all = append(all, string(noise), strings.Repeat("abc", length)[:length])
	}
	return all
}

// fillEveryEncoding makes each type both small and large, in two databases.
func fillEveryEncoding(t *testing.T, c *testkit.Client) {
	sent := 0
	send := func(args ...string) {
		c.Send(args...)
		sent++
	}
	for i, s := range awkwardStrings() {
		id, size := fmt.Sprint(1+i/3*1000, "-", 9-i/3%2*9+i%3), map[bool]string{true: "small", false: "large"}[len(s) <= 64]
		send("SET", s, s, "PXAT", fmt.Sprint(9_000_000_000_000+int64(i)))
		send("RPUSH", "list:"+size, s)
		send("SADD", "set:"+size, s)
		send("HSET", "hash:"+size, s, s)
		send("ZADD", "zset:"+size, []string{"inf", "-inf", "0.1", "-7", "1e300", "5e-324"}[i%6], s)
		send("XADD", "stream", id, []string{"f", "f", s}[i%3], s, "1", "v")
	}
	for i := range 600 {
		n := fmt.Sprint(i)
		send("SADD", "intset:"+fmt.Sprint(i%3), fmt.Sprint(int64(-i)<<(i%3*20)))
		send("SADD", "set:many", n)
		send("HSET", "hash:many", n, n)
		send("ZADD", "zset:many", n, n)
		send("RPUSH", "list:many", n+strings.Repeat(".", 50))
		send("XADD", "stream:many", "1-*", "n", n)
	}
	for line := range strings.Lines(`XGROUP CREATE stream:many g 0
		XGROUP CREATE stream:many late 1-300
		XGROUP CREATECONSUMER stream:many late idle
		XREADGROUP GROUP g a COUNT 5 STREAMS stream:many >
		XREADGROUP GROUP g b COUNT 5 STREAMS stream:many >
		XCLAIM stream:many g b 0 1-1 RETRYCOUNT 7
		XDEL stream:many 1-0 1-3 1-100 1-599
		XGROUP CREATE stream:empty g $ MKSTREAM
		SCRIPT LOAD "return 'script'"
		FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() return 'function' end)"
		SELECT 15
		SET last database`) {
		send(testkit.Words(t, line)...)
	}
	for range sent {
		require.NotEqual(t, byte('-'), c.Read().Raw[0])
	}
}

func TestSnapshotsGoFromRedisAndBack(t *testing.T) {
	checker, dir := testenv.Program(t, "redis-check-rdb"), t.TempDir()
	// The policy makes Redis write a hint before each key, and the threshold a list's nodes that aren't packed.
	redis := testkit.Dial(t, testkit.Redis(t, "--dir", dir, "--enable-debug-command", "yes", "--maxmemory-policy", "allkeys-lfu", "--list-compress-depth", "1"))
	redis.Want("DEBUG QUICKLIST-PACKED-THRESHOLD 20000", "+OK")
	fillEveryEncoding(t, redis)
	want := testkit.Everything(redis)
	redis.Want("SAVE", "+OK")

	for _, compress := range []string{"yes", "no"} {
		s, err := server.Start(server.Config{Settings: testkit.Settings{"dir": dir, "rdbcompression": compress, "rdbchecksum": compress}})
		require.NoError(t, err)
		tandem := testkit.Dial(t, s.Addr())
		require.Equal(t, want, testkit.Everything(tandem))
		tandem.Do("SCRIPT", "LOAD", "return 1")
		tandem.Want("BGSAVE", "+Background saving started")
		tandem.AwaitInfo("rdb_changes_since_last_save", "0")
		require.NoError(t, s.Close())

		out, err := exec.Command(checker, filepath.Join(dir, "dump.rdb")).CombinedOutput()
		require.NoError(t, err, "%s", out)
		require.Equal(t, want, testkit.Everything(testkit.Dial(t, testkit.Redis(t, "--dir", dir, "--sanitize-dump-payload", "yes"))))
	}
}

func TestPayloadsGoToRedisAndBack(t *testing.T) {
	redis, tandem := testkit.Dial(t, testkit.Redis(t, "--sanitize-dump-payload", "yes")), testkit.Dial(t, testkit.Tandem(t, nil))
	fillEveryEncoding(t, tandem)
	tandem.Want("FLUSHDB", "+OK")
	want := testkit.Everything(tandem)
	for _, way := range [][2]*testkit.Client{{tandem, redis}, {redis, tandem}} {
		from, to := way[0], way[1]
		to.Want("FLUSHALL", "+OK")
		for _, key := range from.Do("KEYS", "*").Elems {
			at := strings.Replace(strings.Trim(from.Do("PEXPIRETIME", key.Text).Raw, ":\r\n"), "-1", "0", 1)
			require.Equal(t, "+OK", to.Do("RESTORE", key.Text, at, from.Do("DUMP", key.Text).Text, "ABSTTL").String())
		}
		require.Equal(t, "+OK", to.Do("FUNCTION", "RESTORE", from.Do("FUNCTION", "DUMP").Text, "FLUSH").String())
		require.Equal(t, want, testkit.Everything(to))
	}
}
