package server_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestInfoNamesEachFieldOnce(t *testing.T) {
	seen := map[string]bool{}
	for line := range strings.Lines(testkit.Dial(t, testkit.Tandem(t, nil)).Do("INFO", "everything").Text) {
		if name, _, isField := strings.Cut(line, ":"); isField {
			require.False(t, seen[name], name)
			seen[name] = true
		}
	}
	require.True(t, seen["used_cpu_user"] && seen["used_memory_rss"])
}

func TestInfoMeasuresClients(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		c, slow := testkit.Dial(t, addr), testkit.Dial(t, addr)
		require.Equal(t, settings["transport"], c.Info("multiplexing_api"))
		slow.Write(testkit.Encode("SET", "k", strings.Repeat("v", 9000))[:5000])
		c.AwaitInfo("client_recent_max_input_buffer", "5000")
		require.GreaterOrEqual(t, testkit.InfoNumber(t, c, "mem_clients_normal"), 5000)
	})
}

func TestAnUnblockWithAnErrorCountsAsAFailure(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	c, waiter := testkit.Dial(t, addr), testkit.Dial(t, addr)
	id := waiter.Do("CLIENT", "ID").Text
	waiter.Send("BLPOP", "l", "0")
	c.AwaitInfo("blocked_clients", "1")
	c.Want("CLIENT UNBLOCK "+id+" ERROR", ":1")
	require.Equal(t, "count=1", c.Info("errorstat_UNBLOCKED"))
	require.Contains(t, c.Info("cmdstat_blpop"), "failed_calls=1")
}
