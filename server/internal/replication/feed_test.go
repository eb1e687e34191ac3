package replication_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// A feed is a connection on which a test plays the replica. Up to the
// snapshot's end it is read without a buffer, so that Client finds all of the stream.
type feed struct {
	*testkit.Client
	t *testing.T
}

// openFeed sends lines, of which all but the last must succeed.
func openFeed(s *testkit.Saver, lines ...string) feed {
	f := feed{s.Dial(), s.T}
	for _, line := range lines[:len(lines)-1] {
		f.Want(line, "+OK")
	}
	f.Write(lines[len(lines)-1] + "\r\n")
	return f
}

func (f feed) take(n int) string {
	f.t.Helper()
	p := make([]byte, n)
	require.NoError(f.t, f.Conn.SetReadDeadline(time.Now().Add(testkit.Patience)))
	_, err := io.ReadFull(f.Conn, p)
	require.NoError(f.t, err)
	return string(p)
}

func (f feed) line() (line string) {
	f.t.Helper()
	for !strings.HasSuffix(line, "\r\n") {
		line += f.take(1)
	}
	return strings.TrimSpace(line)
}

// snapshot reads a payload of either kind.
func (f feed) snapshot() (rdb string) {
	f.t.Helper()
	header := f.line()
	if mark, marked := strings.CutPrefix(header, "$EOF:"); marked {
		for !strings.HasSuffix(rdb, mark) {
			rdb += f.take(1)
		}
		return strings.TrimSuffix(rdb, mark)
	}
	size, err := strconv.Atoi(header[1:])
	require.NoError(f.t, err, header)
	return f.take(size)
}

func (f feed) want(commands ...string) {
	f.t.Helper()
	for _, command := range commands {
		require.Equal(f.t, testkit.Encode(strings.Fields(command)...), f.Read().Raw)
	}
}

// feedStalledSnapshot fills writer with more than the sockets hold, and asks s for a snapshot that nobody reads.
func feedStalledSnapshot(s *testkit.Saver, writer *testkit.Saver) feed {
	s.Run("CONFIG SET rdbcompression no")
	writer.Do("EVAL", "for i = 1, 24 do redis.call('SETRANGE', i, 2^20, 'x') end", "0")
	testkit.Await(s.T, "the data is there", func() bool { return s.Do("DBSIZE").Text == "24" })
	f := openFeed(s, "REPLCONF capa eof", "PSYNC ? -1")
	testkit.Await(s.T, "the snapshot is under way", func() bool { return strings.Contains(s.Info("slave0"), "send_bulk") })
	return f
}

func TestSyncFeedsASnapshotAndThenEffects(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, chosen testkit.Settings) {
		s := testkit.NewPeer(t, "transport", chosen["transport"], "repl-diskless-sync-delay", "1000")
		s.Run("SET before value")
		f := openFeed(s, "SYNC")
		assert.Regexp(t, "(?s)^REDIS0010.*before.value", f.snapshot())
		s.Run("SET a 1 EX 1", "GET a", "MULTI", "INCR a", "SELECT 1", "SADD s x", "SPOP s", "EXEC")
		f.want("SELECT 0", "SET a 1 PXAT 1700000001000", "MULTI", "INCR a", "SELECT 1", "SADD s x", "SREM s x", "EXEC")
		s.Run("CONFIG SET repl-ping-replica-period 1")
		f.want("ping")

		f.Send("SUBSCRIBE", "c")
		assert.NotContains(t, f.WantClosed(), "subscribe")
	})
}

func TestAfterAMarkedSnapshotTheStreamWaitsForAnAck(t *testing.T) {
	s := testkit.NewPeer(t)
	f := openFeed(s, "REPLCONF capa eof", "PSYNC ? -1")
	answer := f.line()
	assert.Equal(t, "+FULLRESYNC "+s.Info("master_replid")+" 0", answer)
	s.Run("SET a 1")
	f.snapshot()
	testkit.RequireSilent(t, f.Client)
	s.Want("WAIT 1 1", ":0")
	f.Send("REPLCONF", "ACK", "0")
	f.want("SELECT 0", "SET a 1", "REPLCONF GETACK *")

	s.Send("WAIT", "1", "0")
	f.Send("REPLCONF", "ACK", "49")
	testkit.RequireSilent(t, s.Client)
	f.Send("REPLCONF", "ACK", "50")
	assert.Equal(t, ":1", s.Read().String())
}

func TestReplicasThatComeDuringTheDelayShareASnapshot(t *testing.T) {
	s := testkit.NewPeer(t, "repl-diskless-sync-delay", "1000", "repl-diskless-sync-max-replicas", "2")
	first := openFeed(s, "REPLCONF capa eof", "PSYNC ? -1")
	assert.Equal(t, "\n", first.take(1))
	assert.Contains(t, s.Info("slave0"), "state=wait_bgsave")
	second := openFeed(s, "REPLCONF capa eof rdb-only 1", "SYNC")
	assert.Contains(t, first.line(), "+FULLRESYNC")
	assert.Equal(t, first.snapshot(), second.snapshot())
	assert.Empty(t, second.WantClosed())
}

func TestASnapshotGoesAtTheReplicasPace(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, chosen testkit.Settings) {
		s := testkit.NewPeer(t, "transport", chosen["transport"], "client-output-buffer-limit", "replica 2mb 0 0")
		f := feedStalledSnapshot(s, s)
		assert.Less(t, testkit.InfoNumber(t, s.Client, "mem_clients_slaves"), 2<<20)
		f.take(24 << 20)
		assert.Equal(t, "0", s.Info("client_output_buffer_limit_disconnections"))

		s.Do("SET", "more", strings.Repeat("x", 8<<20))
		s.AwaitInfo("client_output_buffer_limit_disconnections", "1")
		s.AwaitInfo("connected_slaves", "0")
	})
}

func TestSilentReplicasAreDroppedAndThenTheBacklog(t *testing.T) {
	t.Parallel()
	s := testkit.NewPeer(t, "repl-backlog-ttl", "1")
	silent := openFeed(s, "PSYNC ? -1")
	silent.line()
	silent.snapshot()
	s.Run("CONFIG SET repl-timeout 1 rdbcompression no")
	s.Do("SET", "big", strings.Repeat(rand.Text(), 1<<20))
	openFeed(s, "REPLCONF capa eof", "PSYNC ? -1")
	s.AwaitInfo("sync_full", "2")
	id := s.Info("master_replid")
	s.AwaitInfo("connected_slaves", "0")
	s.AwaitInfo("repl_backlog_active", "0")

	offset := testkit.InfoNumber(t, s.Client, "master_repl_offset")
	s.Run("DEL big")
	assert.Contains(t, openFeed(s, fmt.Sprint("PSYNC ", id, " ", offset+1)).line(), "+FULLRESYNC", "the write since then wasn't recorded")
}

func TestRedisCLIFetchesASnapshot(t *testing.T) {
	s, dir := testkit.NewPeer(t), t.TempDir()
	s.Run("SET a 1")
	output, err := testkit.RedisCLI(t, s.Server.Addr(), "--rdb", filepath.Join(dir, "dump.rdb")).CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.Equal(t, "0", s.Info("repl_backlog_active"), "a backup needs no stream")
	testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"dir": dir})).Want("GET a", `"1"`)
}

func TestAReplicaCannotForgeFieldsOfInfo(t *testing.T) {
	s := testkit.NewPeer(t)
	for _, host := range []string{"a,port=1", "a\r\nrole:slave", "", strings.Repeat("a", 300)} {
		assert.Equal(t, byte('-'), s.Do("REPLCONF", "ip-address", host).Kind)
	}
	s.NewReplica("replica-announce-ip", "replica.test", "replica-announce-port", "7")
	assert.Contains(t, s.Info("slave0"), "ip=replica.test,port=7,")
}
