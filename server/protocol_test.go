package server_test

import (
	"net"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// eachServer runs a subtest against a new server on each transport.
func eachServer(t *testing.T, test func(t *testing.T, addr string)) {
	t.Helper()
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) { test(t, testkit.Tandem(t, settings)) })
}

func TestInlineAndEmptyRequests(t *testing.T) {
	eachServer(t, func(t *testing.T, addr string) {
		c := testkit.Dial(t, addr)
		c.Write("SET k \"a b\\x21\"\r\n\r\n*0\r\nget k\nQUIT\r\nSET k late\r\n")
		require.Equal(t, "+OK\r\n$4\r\na b!\r\n+OK\r\n", c.WantClosed())
		testkit.Dial(t, addr).Want("GET k", `"a b!"`)
	})
}

func TestProtocolErrorClosesOnlyThatConnection(t *testing.T) {
	eachServer(t, func(t *testing.T, addr string) {
		bystander := testkit.Dial(t, addr)
		for request, want := range map[string]string{
			"*9223372036854775807\r\n":        "invalid multibulk length",
			"*1\r\n$9223372036854775807\r\nx": "invalid bulk length",
			"*1\r\n$-2\r\nx":                  "invalid bulk length",
			"*1\r\n$536870913\r\n":            "invalid bulk length",
			"*1\r\n\r\n":                      "expected '$', got ' '",
			strings.Repeat("a", 64<<10+1):     "too big inline request",
		} {
			c := testkit.Dial(t, addr)
			c.Write("PING\r\n" + request)
			assert.Equal(t, "+PONG\r\n-ERR Protocol error: "+want+"\r\n", c.WantClosed())
		}
		bystander.AwaitInfo("connected_clients", "1")
	})
}

func TestRequestsArriveByteByByte(t *testing.T) {
	eachServer(t, func(t *testing.T, addr string) {
		c, pacer := testkit.Dial(t, addr), testkit.Dial(t, addr)
		for _, b := range []byte(testkit.Encode("SET", "k", "a\r\nb") + "GET k\r\n") {
			c.Write(string([]byte{b}))
			pacer.Want("PING", "+PONG") // gives the server time to read the byte alone
		}
		require.Equal(t, "+OK", c.Read().String())
		require.Equal(t, "a\r\nb", c.Read().Text)
	})
}

func TestLongPipelineKeepsItsOrder(t *testing.T) {
	eachServer(t, func(t *testing.T, addr string) {
		const requests = 20_000
		c := testkit.Dial(t, addr)
		c.Write(strings.Repeat(testkit.Encode("INCR", "n"), requests))
		for n := 1; n <= requests; n++ {
			if got := c.Read().Text; got != strconv.Itoa(n) {
				t.Fatalf("reply %d is %s", n, got)
			}
		}
	})
}

func TestRequestOfAMillionArguments(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	c.Want("SET k v", "+OK")
	c.Write("*1000001\r\n$6\r\nEXISTS\r\n" + strings.Repeat("$1\r\nk\r\n", 1_000_000))
	require.Equal(t, ":1000000", c.Read().String())
}

func TestHalfClosedClientGetsItsReplies(t *testing.T) {
	eachServer(t, func(t *testing.T, addr string) {
		c := testkit.Dial(t, addr)
		c.Write("PING\r\nECHO bye\r\n")
		require.NoError(t, c.Conn.(*net.TCPConn).CloseWrite())
		require.Equal(t, "+PONG\r\n$3\r\nbye\r\n", c.WantClosed())
	})
}

func TestSlowReaderStallsOnlyItself(t *testing.T) {
	eachServer(t, func(t *testing.T, addr string) {
		const gets = 160
		value := strings.Repeat("v", 1<<20)
		slow, other := testkit.Dial(t, addr), testkit.Dial(t, addr)
		other.Do("SET", "big", value)
		slow.Write("SET begun 1\r\n" + strings.Repeat("GET big\r\n", gets) + "SET done 1\r\nQUIT\r\n")

		testkit.Await(t, "the pipeline has begun", func() bool { return other.Do("GET", "begun").Text == "1" })
		other.Want("GET done", "nil") // its commands wait while 64 MiB of replies do

		require.Equal(t, "+OK", slow.Read().String())
		for range gets {
			require.True(t, slow.Read().Text == value)
		}
		require.Equal(t, "+OK\r\n+OK\r\n", slow.WantClosed())
		other.Want("GET done", `"1"`)
	})
}

func TestPipelineWaitsBehindABlockedCommand(t *testing.T) {
	eachServer(t, func(t *testing.T, addr string) {
		c, other := testkit.Dial(t, addr), testkit.Dial(t, addr)
		c.Write("PING\r\nBLPOP q 0\r\nINCR n\r\n*2\r\n$4\r\nINCR")
		require.Equal(t, "+PONG", c.Read().String())
		other.AwaitInfo("blocked_clients", "1")
		c.Write("\r\n$1\r\nn\r\n*bad\r\n")
		other.Want("GET n", "nil")
		other.Want("RPUSH q x", ":1")
		require.Equal(t, "*2\r\n$1\r\nq\r\n$1\r\nx\r\n:1\r\n:2\r\n-ERR Protocol error: invalid multibulk length\r\n", c.WantClosed())
	})
}

func TestSeveralEventLoopsShareOneExecutor(t *testing.T) {
	const clients, rounds, depth = 12, 40, 25
	addr := testkit.Tandem(t, testkit.Settings{"io-threads": "4"})
	transfer := testkit.Encode("MULTI") + testkit.Encode("INCR", "a") + testkit.Encode("DECR", "b") + testkit.Encode("EXEC")
	var running sync.WaitGroup
	for range clients {
		c := testkit.Dial(t, addr)
		running.Go(func() {
			for range rounds {
				c.Write(strings.Repeat(transfer, depth))
				for i := range 4 * depth {
					if reply := c.Read(); i%4 == 3 {
						assert.Equal(t, "-"+reply.Elems[0].Text, reply.Elems[1].Text)
					}
				}
			}
		})
	}
	running.Wait()
	testkit.Dial(t, addr).Want("GET a", strconv.Quote(strconv.Itoa(clients*rounds*depth)))
}
