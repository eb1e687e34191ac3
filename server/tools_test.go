package server_test

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// stockedServer has a key of each type.
func stockedServer(t *testing.T) (addr string, c *testkit.Client) {
	addr = testkit.Tandem(t, testkit.Settings{"maxmemory": "64mb", "maxmemory-policy": "allkeys-lfu", "slowlog-log-slower-than": "0"})
	c = testkit.Dial(t, addr)
	for _, line := range []string{"SET s hello", "RPUSH l a b", "SADD t a b c", "ZADD z 1 a", "HSET h f v", "XADD x * f v", "GET s"} {
		c.Do(testkit.Words(t, line)...)
	}
	return addr, c
}

func TestRedisCLISurveysTheKeys(t *testing.T) {
	addr, c := stockedServer(t)
	for option, wanted := range map[string][]string{
		"--bigkeys": {`string found '"s"' has 5 bytes`, `list found '"l"' has 2 items`, `set found '"t"' has 3 members`, "1 streams with 1 entries"},
		"--memkeys": {"Sampled 6 keys", `hash found '"h"' has ` + c.Do("MEMORY", "USAGE", "h").Text + " bytes"},
		"--hotkeys": {"Sampled 6 keys", "hot key found with counter: "},
	} {
		output, err := testkit.RedisCLI(t, addr, option).CombinedOutput()
		require.NoError(t, err, "%s", output)
		for _, line := range wanted {
			require.Contains(t, string(output), line)
		}
	}
}

func TestRedisCLIPipes(t *testing.T) {
	addr, c := stockedServer(t)
	cli := testkit.RedisCLI(t, addr, "--pipe")
	cli.Stdin = strings.NewReader(strings.Repeat(testkit.Encode("INCR", "n"), 20_000) + "INCR n\r\n")
	output, err := cli.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "errors: 0, replies: 20001")
	c.Want("GET n", `"20001"`)
}

func TestRedisCLIShowsStatistics(t *testing.T) {
	addr, _ := stockedServer(t)
	// It runs until it is ended, and its output comes in blocks.
	cli := testkit.RedisCLI(t, addr, "--stat", "-i", "0.001")
	output, err := cli.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cli.Start())
	t.Cleanup(func() { _ = cli.Wait() })
	lines := bufio.NewScanner(output)
	for range 3 {
		require.True(t, lines.Scan())
	}
	require.Regexp(t, `^6 +[\d.]+K +2 +0 +\d+ \(\+0\) +2 *$`, lines.Text())
}

func TestPrometheusExporterScrapes(t *testing.T) {
	addr, _ := stockedServer(t)
	listen := "127.0.0.1:" + testenv.FreePort(t)
	exporter := testkit.Tool(t, "prometheus-redis-exporter", "-redis.addr", "redis://"+addr, "-web.listen-address", listen,
		"-check-keys", "l", "-check-streams", "x", "-export-client-list")
	var log strings.Builder
	exporter.Stderr = &log
	require.NoError(t, exporter.Start())
	t.Cleanup(func() {
		_ = exporter.Wait() // it is killed
		require.NotContains(t, log.String(), "level=error")
	})
	testkit.Await(t, "the exporter listens", func() bool { return listens(listen) })

	_, metrics := testkit.Fetch(t, "http://"+listen+"/metrics", "")
	for _, line := range []string{
		"up 1", `exporter_last_scrape_error{err=""} 0`, `db_keys{db="db0"} 6`, `commands_total{cmd="set"} 1`, "keyspace_hits_total 1",
		fmt.Sprint("memory_max_bytes ", float64(64<<20)), "evicted_keys_total 0", "connected_clients 2", `key_size{db="db0",key="l"} 2`,
		`stream_length{db="db0",stream="x"} 1`, "memory_used_bytes ", "memory_used_rss_bytes ", "cpu_user_seconds_total ", "slowlog_length ",
		"uptime_in_seconds ", "instance_info{",
	} {
		require.Contains(t, metrics, "\nredis_"+line)
	}
}

func listens(addr string) bool {
	conn, err := net.Dial("tcp", addr)
	if err == nil {
		conn.Close()
	}
	return err == nil
}
