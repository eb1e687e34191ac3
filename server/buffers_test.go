package server_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// large is a value of some megabytes in which a piece out of place would show.
func large(megabytes int) string {
	return strings.Repeat("abcdefghijklmnopqrstuvw", megabytes<<20/23)
}

func bulk(s string) string { return fmt.Sprintf("$%d\r\n%s\r\n", len(s), s) }

// copiesOf returns what the process allocates while each reader gets the output that requests lead to, in units of size.
func copiesOf(t *testing.T, size int, sender *testkit.Client, requests, output string, readers ...*testkit.Client) float64 {
	sent, want, got := []byte(requests), []byte(output), make([]byte, len(output))
	before := memoryStats().TotalAlloc
	_, err := sender.Conn.Write(sent)
	require.NoError(t, err)
	for _, c := range readers {
		_, err := io.ReadFull(c.Conn, got)
		require.NoError(t, err)
		require.True(t, bytes.Equal(want, got))
	}
	return float64(memoryStats().TotalAlloc-before) / float64(size)
}

func TestLargeRequestsAndRepliesAreNotCopiedOverAndOver(t *testing.T) {
	value, part := large(8), large(1)[:100_000]
	write, written := testkit.Encode("SETRANGE", "v", "0", value), ":"+strconv.Itoa(len(value))+"\r\n" // in place, so the keyspace allocates nothing
	parts := len(value) / len(part)
	getPart := testkit.Encode("GETRANGE", "v", "0", "99999")
	const received = 1.4 // the buffer, and those that led up to it
	for name, c := range map[string]struct {
		settings          testkit.Settings
		requests, replies string
		copies            float64
	}{
		"a request":     {nil, write, written, received},
		"a logged one":  {testkit.Settings{"appendonly": "yes"}, write + "PING\r\n", written + "+PONG\r\n", received + 1},
		"a queued one":  {nil, "MULTI\r\n" + write + "PING\r\nEXEC\r\n", "+OK\r\n+QUEUED\r\n+QUEUED\r\n*2\r\n" + written + "+PONG\r\n", received + 1},
		"many requests": {nil, strings.Repeat(testkit.Encode("SETRANGE", "v", "0", part[:10_000]), 10*parts), strings.Repeat(written, 10*parts), 0},
		"a reply":       {nil, "GET v\r\nPING\r\n", bulk(value) + "+PONG\r\n", 1},
		"many replies":  {nil, strings.Repeat(getPart, parts), strings.Repeat(bulk(part), parts), 1},
		"a wide reply":  {nil, "LRANGE l 0 -1\r\n", fmt.Sprintf("*%d\r\n", 100*parts) + strings.Repeat(bulk(part[:1000]), 100*parts), 1},
	} {
		t.Run(name, func(t *testing.T) {
			testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
				settings["dir"], settings["save"] = t.TempDir(), ""
				maps.Copy(settings, c.settings)
				addr := testkit.Tandem(t, settings)
				client := testkit.Dial(t, addr)
				client.Do("SET", "v", value)
				if strings.HasPrefix(c.requests, "LRANGE") {
					client.Do("EVAL", "for i = 1, ARGV[1] do redis.call('RPUSH', 'l', ARGV[2]) end", "0", strconv.Itoa(100*parts), part[:1000])
				}
				assert.Less(t, copiesOf(t, len(value), client, c.requests, c.replies, client), c.copies+0.7)
			})
		})
	}
}

func TestLongRecordsReachTheLogAndAReplicaInOrder(t *testing.T) {
	primary := testkit.NewSaver(t, testkit.Logged("always", "repl-diskless-sync-delay", "0", "repl-backlog-size", "100kb")...)
	replica, value := primary.NewReplica(), large(2)
	write, count := testkit.Encode("APPEND", "k", value), "APPEND k +\r\n"
	primary.Write(count + write + count + "MULTI\r\n" + write + count + write + "EXEC\r\n" + count)
	for range 9 {
		primary.Read()
	}
	replica.AwaitSync(primary.Client)
	want := "+" + value + "+" + value + "+" + value + "+"
	assert.True(t, want == replica.Do("GET", "k").Text)
	assert.Equal(t, "1", primary.Info("sync_full"))
	assert.True(t, want == primary.AfterCrash(testkit.Logged("always")...).Do("GET", "k").Text)
}

func TestAMessageForManyReadersIsHeldOnce(t *testing.T) {
	const readers = 12
	payload := large(1)
	publish, tail := testkit.Encode("PUBLISH", "news", payload), bulk("news")+bulk(payload)
	message := "3\r\n" + bulk("message") + tail
	for name, c := range map[string]struct {
		listen           []string
		requests, output string
	}{
		"channel":     {[]string{"SUBSCRIBE news"}, publish, "*" + message},
		"RESP3":       {[]string{"HELLO 3", "SUBSCRIBE news"}, publish, ">" + message},
		"pattern":     {[]string{"PSUBSCRIBE n*"}, publish, "*4\r\n" + bulk("pmessage") + bulk("n*") + tail},
		"shard":       {[]string{"SSUBSCRIBE news"}, testkit.Encode("SPUBLISH", "news", payload), "*3\r\n" + bulk("smessage") + tail},
		"transaction": {[]string{"SUBSCRIBE news"}, "MULTI\r\n" + publish + "EXEC\r\n", "*" + message},
		"script":      {[]string{"SUBSCRIBE news"}, testkit.Encode("EVAL", "redis.call('PUBLISH', 'news', ARGV[1])", "0", payload), "*" + message},
		"monitor":     {[]string{"MONITOR"}, publish, "+"},
	} {
		t.Run(name, func(t *testing.T) {
			testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
				addr := testkit.Tandem(t, settings)
				clients := make([]*testkit.Client, readers)
				for i := range clients {
					clients[i] = testkit.Dial(t, addr)
					for _, line := range c.listen {
						clients[i].Do(strings.Fields(line)...)
					}
				}
				copies := copiesOf(t, len(payload), testkit.Dial(t, addr), c.requests, c.output, clients...)
				assert.Less(t, copies, readers*0.75, "the request, a script's or a queue's copy, and one for all readers")
			})
		})
	}
}

func TestSharedOutputCountsForEachReader(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr, payload := testkit.Tandem(t, settings), large(1)
		operator := testkit.Dial(t, addr)
		for range 2 {
			testkit.Dial(t, addr).Do("SUBSCRIBE", "news")
		}
		operator.Write("MULTI\r\n" + testkit.Encode("PUBLISH", "news", payload) + "CLIENT LIST TYPE pubsub\r\nEXEC\r\n")
		testkit.WantNext(t, operator, "+OK", "+QUEUED", "+QUEUED")
		omem := fmt.Sprintf(" omem=%d ", len("*3\r\n"+bulk("message")+bulk("news")+bulk(payload)))
		assert.Equal(t, 2, strings.Count(operator.Read().String(), omem))

		operator.Want(`CONFIG SET client-output-buffer-limit "pubsub 512kb 0 0"`, "+OK")
		operator.Do("PUBLISH", "news", payload)
		operator.AwaitInfo("client_output_buffer_limit_disconnections", "2")
	})
}

func TestQuietConnectionsHoldNoBuffers(t *testing.T) {
	const clients = 10
	value := large(1)
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		operator := testkit.Dial(t, addr)
		before := memoryStats().HeapAlloc
		for range clients {
			c := testkit.Dial(t, addr)
			c.Write(testkit.Encode("ECHO", value) + "*2\r\n$4\r\nECHO\r\n$500000000\r\nand no more")
			require.Len(t, c.Read().Text, len(value))
		}
		testkit.Await(t, "the buffers are gone", func() bool { return memoryStats().HeapAlloc < before+clients*100<<10 })
		assert.Less(t, testkit.InfoNumber(t, operator, "mem_clients_normal"), clients*64<<10)
	})
}
