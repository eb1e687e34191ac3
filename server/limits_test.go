package server_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestMaxClients(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["maxclients"] = "2"
		addr := testkit.Tandem(t, settings)
		first, second := testkit.Dial(t, addr), testkit.Dial(t, addr)
		assert.Equal(t, "-ERR max number of clients reached\r\n", testkit.Dial(t, addr).WantClosed())
		assert.Equal(t, "1", first.Info("rejected_connections"))
		assert.Equal(t, "2", first.Info("total_connections_received"))

		second.Conn.Close()
		first.AwaitInfo("connected_clients", "1")
		testkit.Dial(t, addr).Want("PING", "+PONG")
	})
}

func TestRequestsAreSmallBeforeAuth(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["requirepass"] = "pw"
		addr := testkit.Tandem(t, settings)
		for request, want := range map[string]string{
			"*11\r\n":          "-ERR Protocol error: unauthenticated multibulk length\r\n",
			"*1\r\n$16385\r\n": "-ERR Protocol error: unauthenticated bulk length\r\n",
		} {
			guest := testkit.Dial(t, addr)
			guest.Write(request)
			assert.Equal(t, want, guest.WantClosed())
		}

		large := []string{"ECHO", strings.Repeat("x", 16385)}
		c, guest := testkit.Dial(t, addr), testkit.Dial(t, addr)
		assert.Equal(t, "-NOAUTH Authentication required.", guest.Do("ECHO", strings.Repeat("x", 16384)).String())
		c.Write(testkit.Encode("AUTH", "pw") + testkit.Encode(large...))
		assert.Equal(t, "+OK", c.Read().String())
		assert.Equal(t, large[1], c.Read().Text)

		c.Want(`CONFIG SET requirepass ""`, "+OK")
		assert.Equal(t, large[1], guest.Do(large...).Text)
	})
}

func TestQueryBufferLimit(t *testing.T) {
	const refusal = "-ERR client-query-buffer-limit exceeded, closing the connection\r\n"
	chunk := strings.Repeat("x", 300<<10)
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["client-query-buffer-limit"] = "1mb"
		addr := testkit.Tandem(t, settings)
		// overflow sends a request a byte too large for what the limit has left, or more.
		overflow := func(c *testkit.Client, size int) {
			_, _ = c.Conn.Write([]byte("*2\r\n$4\r\nECHO\r\n$9000000\r\n" + strings.Repeat("x", size))) // the server may close first
			assert.Equal(t, refusal, c.WantClosed())
		}
		overflow(testkit.Dial(t, addr), 1<<20)

		queuer, watcher := testkit.Dial(t, addr), testkit.Dial(t, addr)
		queuer.Want("MULTI", "+OK")
		for i := range 3 {
			require.Equal(t, "+QUEUED", queuer.Do("SET", "key", chunk).String())
			require.Equal(t, "+OK", watcher.Do("WATCH", chunk+strconv.Itoa(i)).String())
		}
		overflow(queuer, 1<<20-3*len(chunk))
		overflow(watcher, 1<<20-3*len(chunk))

		c := testkit.Dial(t, addr)
		c.AwaitInfo("total_watched_keys", "0")
		c.Want("EXISTS key", ":0")
	})
}

func TestIdleTimeout(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		t.Parallel()
		addr := testkit.Tandem(t, settings)
		blocked, idle := testkit.Dial(t, addr), testkit.Dial(t, addr)
		blocked.Send("BLPOP", "list", "0")
		idle.AwaitInfo("blocked_clients", "1")
		idle.Want("CONFIG SET timeout 1", "+OK")
		assert.Empty(t, idle.WantClosed())

		testkit.Dial(t, addr).Want("RPUSH list a", ":1")
		assert.Equal(t, `["list" "a"]`, blocked.Read().String())
	})
}

func TestHTTPIsDropped(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		for _, head := range []string{"POST / HTTP/1.1\r\n", "PUT / HTTP/1.1\r\nhost: localhost\r\n"} {
			browser := testkit.Dial(t, addr)
			browser.Write(head + "\r\nSET planted 1\r\n")
			assert.Empty(t, browser.WantClosed())
		}
		testkit.Dial(t, addr).Want("EXISTS planted", ":0")
	})
}
