package server_test

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// hoard has a new client hold about so many bytes in a transaction.
func hoard(t *testing.T, addr string, bytes int, first ...string) *testkit.Client {
	c := testkit.Dial(t, addr)
	for _, line := range append(first, "MULTI") {
		c.Want(line, "+OK")
	}
	c.Do("SET", "k", strings.Repeat("v", bytes))
	return c
}

func TestTheLargestClientsAreEvictedFirst(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		operator := testkit.Dial(t, addr)
		small, large := hoard(t, addr, 1<<20), hoard(t, addr, 3<<20)
		exempt := hoard(t, addr, 4<<20, "CLIENT NO-EVICT ON")
		operator.Want("CONFIG SET maxmemory-clients 7%", "+OK") // of no maxmemory
		operator.Want("PING", "+PONG")
		assert.Equal(t, "0", operator.Info("evicted_clients"))

		operator.Want("CONFIG SET maxmemory 100mb", "+OK")
		large.WantClosed()
		assert.Equal(t, "1", operator.Info("evicted_clients"))
		operator.Want("EXISTS k", ":0")
		small.Want("EXEC", "[+OK]")
		exempt.Want("EXEC", "[+OK]")
	})
}

func TestWhateverAClientHoldsCanEvictIt(t *testing.T) {
	piece := strings.Repeat("x", 10_000)
	each := func(command ...string) func(*testkit.Client) string {
		return func(*testkit.Client) (requests string) {
			for i := range 120 {
				requests += testkit.Encode(append(command, string(rune('A'+i))+piece)...)
			}
			return requests
		}
	}
	for name, requests := range map[string]func(*testkit.Client) string{
		"watches":   each("WATCH"),
		"channels":  each("SUBSCRIBE"),
		"prefixes":  each("CLIENT", "TRACKING", "ON", "BCAST", "PREFIX"),
		"input":     func(*testkit.Client) string { return "*200\r\n" + strings.Repeat(bulk(piece), 120) },
		"a length":  func(*testkit.Client) string { return "*2\r\n$4\r\nECHO\r\n$9000000\r\n" },
		"a request": func(*testkit.Client) string { return testkit.Encode("SET", "k", strings.Repeat("v", 1<<20)) },
		"a reply": func(operator *testkit.Client) string {
			operator.Want("SETRANGE big 2000000 x", ":2000001")
			return testkit.Encode("GET", "big")
		},
	} {
		t.Run(name, func(t *testing.T) {
			addr := testkit.Tandem(t, testkit.Settings{"maxmemory-clients": "1mb"})
			operator, c := testkit.Dial(t, addr), testkit.Dial(t, addr)
			_, _ = c.Conn.Write([]byte(requests(operator))) // the server may hang up before the end
			operator.AwaitInfo("evicted_clients", "1")
			operator.AwaitInfo("connected_clients", "1")
			operator.Want("EXISTS k", ":0")
		})
	}
}

func TestTheWarningGivesTheLengthThatAClientAnnounced(t *testing.T) {
	var warnings strings.Builder
	s, err := server.Start(server.Config{
		Settings: testkit.Settings{"maxmemory-clients": "1mb"},
		Logger:   slog.New(slog.NewTextHandler(&warnings, nil)),
	})
	require.NoError(t, err)
	c := testkit.Dial(t, s.Addr())
	_, err = c.Conn.Write([]byte("*2\r\n$4\r\nECHO\r\n$9000000\r\n"))
	require.NoError(t, err)
	c.WantClosed()
	require.NoError(t, s.Close())
	assert.Regexp(t, `maxmemory-clients.* bytes=90000\d\d\n`, warnings.String())
}

func TestWhatAClientHasLetGoOfNoLongerCounts(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"maxmemory-clients": "1mb"})
	c, name := testkit.Dial(t, addr), strings.Repeat("x", 100_000)
	for range 20 {
		c.Do("SUBSCRIBE", name)
		c.Do("UNSUBSCRIBE", name)
		hoard(t, addr, 100_000).Want("DISCARD", "+OK")
	}
	assert.Equal(t, "0", c.Info("evicted_clients"))
}
