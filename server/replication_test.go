package server_test

import (
	"crypto/sha1"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const readOnly = "-READONLY You can't write against a read only replica."

// newPeer starts a server that neither delays a sync, nor pings, nor waits for replicas when it closes.
func newPeer(t *testing.T, settings ...string) *saver {
	t.Helper()
	return newSaver(t, append([]string{"repl-diskless-sync-delay", "0", "repl-ping-replica-period", "3600", "shutdown-timeout", "0"}, settings...)...)
}

// replicaOf is an address as the setting takes it.
func replicaOf(addr string) string { return strings.Replace(addr, ":", " ", 1) }

// newReplica returns a peer that is in sync with s.
func (s *saver) newReplica(settings ...string) *saver {
	s.t.Helper()
	replica := newPeer(s.t, append(settings, "replicaof", replicaOf(s.server.Addr()))...)
	replica.AwaitSync(s.Client)
	return replica
}

func (s *saver) port() string {
	_, port, _ := net.SplitHostPort(s.server.Addr())
	return port
}

func (s *saver) wantSyncs(full, resumed int) {
	s.t.Helper()
	require.Equal(s.t, fmt.Sprint(full, resumed), s.Info("sync_full")+" "+s.Info("sync_partial_ok"))
}

func TestBothEndsDescribeALink(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, chosen testkit.Settings) {
		primary := newPeer(t, "transport", chosen["transport"])
		primary.run("SET a 1")
		require.Equal(t, "0", primary.Info("repl_backlog_active"), "nothing is recorded before a replica comes")
		replica := primary.newReplica("replica-priority", "7")
		primary.run("SET b 2")
		primary.Want("WAIT 1 0", ":1")
		replica.Want("MGET a b", `["1" "2"]`)

		offset := primary.Info("master_repl_offset")
		testkit.Await(t, "the primary lists the replica", func() bool {
			return strings.HasPrefix(primary.Info("slave0"), "ip=127.0.0.1,port="+replica.port()+",state=online,offset="+offset+",lag=")
		})
		primary.Want("ROLE", fmt.Sprintf(`["master" :%s [["127.0.0.1" %q %q]]]`, offset, replica.port(), offset))
		replica.Want("ROLE", fmt.Sprintf(`["slave" "127.0.0.1" :%s "connected" :%s]`, primary.port(), offset))
		replica.Want("REPLICAOF "+replicaOf(primary.server.Addr()), "+OK Already connected to specified master")
		assert.Equal(t, "7", replica.Info("slave_priority"))
		assert.Equal(t, "replica", replica.Do("HELLO").Field("role").Text)
		assert.Contains(t, replica.Do("CLIENT", "LIST", "TYPE", "master").Text, "flags=M")
		assert.Contains(t, primary.Do("CLIENT", "LIST", "TYPE", "replica").Text, "flags=S")

		replica.Want("CLIENT KILL TYPE master", ":1")
		primary.AwaitInfo("sync_partial_ok", "1")
		primary.AwaitInfo("connected_slaves", "1")
		replica.AwaitSync(primary.Client)
		primary.Want("CLIENT KILL TYPE replica", ":1")
		primary.run("SET c 3")
		replica.AwaitSync(primary.Client)
		replica.Want("GET c", `"3"`)
		primary.wantSyncs(1, 2)
	})
}

func TestAReplicaRefusesWrites(t *testing.T) {
	primary, replica := newPeer(t), newPeer(t)
	queued, blocked, waiting := replica.dial(), replica.dial(), replica.dial()
	queued.Want("MULTI", "+OK")
	queued.Want("SET a 1", "+QUEUED")
	blocked.Send("BLPOP", "q", "0")
	waiting.Send("WAIT", "1", "0")
	replica.AwaitInfo("blocked_clients", "2")
	replica.Follow(primary.server.Addr())

	queued.Want("EXEC", "-EXECABORT Transaction discarded because of: "+readOnly[1:])
	for _, c := range []*testkit.Client{blocked, waiting} {
		assert.Equal(t, "-UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)\r\n", c.WantClosed())
	}
	replica.AwaitSync(primary.Client)
	replica.Want("SET a 1", readOnly)
	replica.Want(`EVAL "return redis.pcall('SET', 'a', 1)" 0`, readOnly)
	replica.Want(`EVAL "#!lua\nreturn 1" 0`, readOnly)
	replica.Want(`EVAL "return redis.call('EXISTS', 'a')" 0`, ":0")
	assert.Contains(t, replica.Do("WAIT", "0", "0").Text, "WAIT cannot be used with replica instances")
	assert.Contains(t, replica.Do("WAITAOF", "0", "0", "0").Text, "WAITAOF cannot be used with replica instances")
	replica.Want(`REPLICAOF "a\r\nb" 1`, "-ERR Invalid master host")

	replica.run("CONFIG SET replica-read-only no", "SET a 1", "PUBLISH c m")
	assert.Equal(t, primary.Info("master_repl_offset"), replica.Info("master_repl_offset"), "its own writes are no part of the stream")
}

func TestAStaleReplicaCanRefuseReads(t *testing.T) {
	const down = "-MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
	primary, replica := newPeer(t), newPeer(t, "replica-serve-stale-data", "no")
	tap, queued := testkit.NewTap(t, primary.server.Addr()), replica.dial()
	replica.Follow(tap.Addr())
	replica.AwaitSync(primary.Client)
	queued.Want("MULTI", "+OK")
	queued.Want("GET a", "+QUEUED")
	tap.CutAfter(0)
	replica.AwaitInfo("master_link_status", "down")

	queued.Want("EXEC", "-EXECABORT Transaction discarded because of: "+down[1:])
	for _, line := range []string{"GET a", "PING", `EVAL "return 1" 0`, `EVAL "#!lua flags=no-writes\nreturn 1" 0`, "SYNC"} {
		replica.Want(line, down)
	}
	replica.Want(`EVAL "#!lua flags=no-writes,allow-stale\nreturn redis.call('ECHO', 'a')" 0`, `"a"`)
	replica.Want(`EVAL "#!lua flags=no-writes,allow-stale\nreturn redis.pcall('GET', 'a')" 0`, "-ERR Can not execute the command on a stale replica")
	replica.run("CONFIG SET replica-serve-stale-data yes", "GET a")
	replica.Want("SYNC", "-NOMASTERLINK Can't SYNC while not connected with my master")
}

func TestWritesNeedEnoughReplicas(t *testing.T) {
	const tooFew = "-NOREPLICAS Not enough good replicas to write."
	primary := newPeer(t, "min-replicas-to-write", "1")
	primary.Want("SET a 1", tooFew)
	replica := primary.newReplica("min-replicas-to-write", "1")
	primary.AwaitInfo("min_slaves_good_slaves", "1")
	primary.Want("SET a 1", "+OK")
	primary.Want("WAIT 1 0", ":1")
	replica.Want("REPLICAOF NO ONE", "+OK")
	replica.Want("GET a", `"1"`)
	primary.AwaitInfo("min_slaves_good_slaves", "0")
	primary.Want("SET a 2", tooFew)
}

func TestTheStreamAndAFullSyncBreakWatches(t *testing.T) {
	primary, replica := newPeer(t), newPeer(t)
	primary.run("SET a 1")
	for _, change := range []func(){func() { replica.Follow(primary.server.Addr()) }, func() { primary.run("INCR a") }} {
		replica.run("WATCH a")
		change()
		replica.AwaitSync(primary.Client)
		replica.run("MULTI", "GET a")
		replica.Want("EXEC", "nil-array")
	}
}

func TestAReplicaLeavesRemovingKeysToItsPrimary(t *testing.T) {
	primary := newPeer(t)
	replica := primary.newReplica("maxmemory", "1", "maxmemory-policy", "allkeys-lru")
	replica.advance(time.Hour)
	primary.run("SET soon 1 EX 10", "INCR soon", "SET later 1 EX 100", "SET kept 1")
	replica.AwaitSync(primary.Client)
	replica.Want("MGET soon later kept", `[nil nil "1"]`)
	replica.Want("DBSIZE", ":3")
	replica.Want("KEYS *", `["kept"]`)
	replica.Want("RANDOMKEY", `"kept"`)

	primary.advance(time.Minute)
	primary.AwaitInfo("expired_keys", "1")
	replica.AwaitSync(primary.Client)
	replica.Want("DBSIZE", ":2")
	replica.run("CONFIG SET maxmemory 0", "REPLICAOF NO ONE")
	replica.AwaitInfo("expired_keys", "1")
}

func TestScriptsFunctionsAndMessagesReachAReplica(t *testing.T) {
	primary := newPeer(t)
	load := func(n int) {
		primary.Do("SCRIPT", "LOAD", fmt.Sprint("return ", n))
		primary.Do("FUNCTION", "LOAD", fmt.Sprintf("#!lua name=l%d\nredis.register_function('f%[1]d', function() return %[1]d end)", n))
	}
	load(1)
	replica := primary.newReplica()
	subscriber := replica.dial()
	subscriber.Do("SUBSCRIBE", "c")
	load(2)
	primary.run("PUBLISH c m")
	assert.Equal(t, `["message" "c" "m"]`, subscriber.Read().String())
	replica.run("REPLICAOF NO ONE")
	for n := 1; n <= 2; n++ {
		replica.Want(fmt.Sprintf("EVALSHA %x 0", sha1.Sum(fmt.Append(nil, "return ", n))), fmt.Sprint(":", n))
		replica.Want(fmt.Sprintf("FCALL f%d 0", n), fmt.Sprint(":", n))
	}
}

func TestAChainSharesOffsetsAndOutlivesAPromotion(t *testing.T) {
	top := newPeer(t)
	middle, sibling := top.newReplica(), top.newReplica()
	top.run("SELECT 5", "SET a 1")
	middle.AwaitSync(top.Client)
	bottom := middle.newReplica()
	top.run("INCR a") // the stream doesn't select the database again
	bottom.AwaitSync(top.Client)
	sibling.AwaitSync(top.Client)
	bottom.run("SELECT 5")
	bottom.Want("GET a", `"2"`)

	former := top.Info("master_replid")
	middle.run("REPLICAOF NO ONE", "SET b 1")
	assert.Equal(t, former, middle.Info("master_replid2"))
	sibling.Follow(middle.server.Addr())
	top.Follow(sibling.server.Addr())
	for _, replica := range []*saver{bottom, sibling, top} {
		replica.AwaitSync(middle.Client)
		assert.Equal(t, everything(middle.Client), everything(replica.Client))
	}
	middle.wantSyncs(1, 2)
	assert.Equal(t, "0", sibling.Info("sync_full"))
}

func TestAHandOverUnderAPauseLosesNothing(t *testing.T) {
	old := newPeer(t)
	next, writer := old.newReplica(), old.dial()
	old.run("SET a 1", "CLIENT PAUSE 100000 WRITE")
	writer.Send("INCR", "a")
	old.AwaitInfo("blocked_clients", "1")
	next.AwaitSync(old.Client)
	next.run("REPLICAOF NO ONE", "SET b 2")
	old.Follow(next.server.Addr())
	old.run("CLIENT UNPAUSE")
	assert.Equal(t, readOnly, writer.Read().String())
	old.AwaitSync(next.Client)
	old.Want("MGET a b", `["1" "2"]`)
	next.wantSyncs(0, 1)
}

func TestTheStreamServesReadersAndMonitorsOfAReplica(t *testing.T) {
	primary := newPeer(t)
	replica := primary.newReplica()
	reader, monitor, caching := replica.dial(), replica.dial(), dialResp3(t, replica.server.Addr())
	reader.Send("XREAD", "BLOCK", "0", "STREAMS", "s", "0")
	replica.AwaitInfo("blocked_clients", "1")
	caching.Want("CLIENT TRACKING ON", "+OK")
	caching.Want("XLEN s", ":0")
	monitor.Want("MONITOR", "+OK")
	primary.run("XADD s 1-1 f v")
	assert.Equal(t, `[["s" [["1-1" ["f" "v"]]]]]`, reader.Read().String())
	assert.Equal(t, `>["invalidate" ["s"]]`, caching.Read().String())
	assert.Contains(t, monitor.Read().Text+monitor.Read().Text, primary.server.Addr()+`] "XADD" "s" "1-1"`)
}

func TestAPrimaryThatWroteAloneIsSyncedInFull(t *testing.T) {
	old := newPeer(t)
	promoted := old.newReplica()
	promoted.run("REPLICAOF NO ONE", "SET k a-value-that-is-longer-than-the-other")
	// The role changes in the very unit that writes.
	old.run("MULTI", "SET lost 1", "REPLICAOF "+replicaOf(promoted.server.Addr()), "EXEC")
	old.AwaitSync(promoted.Client)
	old.Want("KEYS *", `["k"]`)
	promoted.wantSyncs(1, 0)
}

func TestSentinelsTransactionPromotesAndRewritesTheFile(t *testing.T) {
	primary, file := newPeer(t), filepath.Join(t.TempDir(), "tandem.conf")
	require.NoError(t, os.WriteFile(file, []byte("slaveof "+replicaOf(primary.server.Addr())+"\n"), 0o600))
	addr, _ := runProgram(t, file, "--dir", t.TempDir())
	sentinel, client := testkit.Dial(t, addr), testkit.Dial(t, addr)
	client.AwaitSync(primary.Client)
	reconfigure := func(target string) string {
		sentinel.Write("MULTI\r\nSLAVEOF " + target + "\r\nCONFIG REWRITE\r\nCLIENT KILL TYPE normal\r\nCLIENT KILL TYPE pubsub\r\nEXEC\r\n")
		wantNext(t, sentinel, "+OK", "+QUEUED", "+QUEUED", "+QUEUED", "+QUEUED")
		return sentinel.Read().String()
	}
	assert.Regexp(t, `^\[\+OK \+OK :\d :0\]$`, reconfigure("NO ONE"))
	client.WantClosed()
	assert.NotRegexp(t, "slaveof|replicaof", textOf(file))
	sentinel.Want("SET a 1", "+OK")
	assert.Equal(t, "[+OK +OK :0 :0]", reconfigure(replicaOf(primary.server.Addr())))
	assert.Contains(t, textOf(file), "replicaof "+replicaOf(primary.server.Addr()))
}

func TestAReplicaLogsInAndKeepsItsPasswordToItself(t *testing.T) {
	primary, log := newPeer(t), filepath.Join(t.TempDir(), "log")
	primary.run("ACL SETUSER copier on >right-secret +psync +replconf +ping", "SET a 1", "CONFIG SET requirepass other")
	addr, stop := runProgram(t, "--dir", t.TempDir(), "--logfile", log, "--loglevel", "debug", "--slowlog-log-slower-than", "0",
		"--replicaof", replicaOf(primary.server.Addr()))
	replica := testkit.Dial(t, addr)
	testkit.Await(t, "it is refused", func() bool { return strings.Contains(replica.Info("master_link_error"), "NOAUTH") })
	replica.Want("CONFIG SET masteruser copier masterauth wrong-secret", "+OK")
	replica.AwaitInfo("master_link_error", "the primary refused masteruser and masterauth")
	replica.Want("CONFIG SET masterauth right-secret", "+OK")
	replica.AwaitSync(primary.Client)
	replica.Want("GET a", `"1"`)
	assert.NotContains(t, replica.Do("SLOWLOG", "GET", "-1").Raw, "secret")
	stop()
	assert.Contains(t, textOf(log), "refused masteruser")
	assert.NotContains(t, textOf(log), "secret")
}

func TestALinkOverTLSChecksBothCertificates(t *testing.T) {
	dir, port := t.TempDir(), testenv.FreePort(t)
	file := func(name string) string { return filepath.Join(dir, name) }
	certify(t, dir, "primary")
	certify(t, dir, "replica")
	primary := newPeer(t, "tls-port", port, "tls-cert-file", file("primary.crt"), "tls-key-file", file("primary.key"), "tls-ca-cert-file", file("replica.crt"))
	primary.run("SET a 1")
	replica := newPeer(t, "replicaof", "127.0.0.1 "+port, "tls-replication", "yes", "enable-protected-configs", "yes", "tls-ca-cert-file", file("replica.crt"),
		"tls-client-cert-file", file("replica.crt"), "tls-client-key-file", file("replica.key"))
	testkit.Await(t, "the primary is distrusted", func() bool { return strings.Contains(replica.Info("master_link_error"), "unknown authority") })
	replica.Do("CONFIG", "SET", "tls-ca-cert-file", file("primary.crt"))
	replica.AwaitSync(primary.Client)
	primary.run("INCR a")
	primary.Want("WAIT 1 0", ":1")
	replica.Want("GET a", `"2"`)

	_, err := server.Start(server.Config{Settings: testkit.Settings{"tls-replication": "yes"}})
	assert.ErrorContains(t, err, "tls-ca-cert-file")
}

func TestAFullSyncReplacesTheReplicasLog(t *testing.T) {
	primary, replica := newPeer(t), newPeer(t, logged("no")...)
	plain := primary.newReplica()
	replica.run("SET old 1")
	primary.run("SET a 1")
	replica.Follow(primary.server.Addr())
	replica.AwaitSync(primary.Client)
	primary.run("SELECT 2", "MULTI", "SET b 2", "RPUSH c 3", "EXEC")
	primary.Want("WAITAOF 0 1 0", "[:0 :1]")
	assert.Equal(t, everything(primary.Client), everything(replica.restart(disktest.LoseUnsynced).Client))

	reached, release := replica.stall("sync", ".incr.aof")
	primary.run("SET d 4")
	primary.Want("WAIT 2 0", ":2")
	primary.Send("WAITAOF", "0", "1", "0")
	reached()
	requireSilent(t, primary.Client)
	release()
	assert.Equal(t, "[:0 :1]", primary.Read().String())
	plain.Want("GET d", `"4"`)
}

func TestUnderAlwaysTheStreamWaitsForTheDisk(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, chosen testkit.Settings) {
		primary := newPeer(t, logged("always", "transport", chosen["transport"])...)
		feed := primary.feed("SYNC")
		feed.snapshot()
		reached, release := primary.stall("sync", ".incr.aof")
		primary.Send("SET", "a", "1")
		reached()
		requireSilent(t, feed.Client)
		release()
		feed.want("SELECT 0", "SET a 1")

		primary.failEvery("write")
		primary.Send("SET", "a", "2")
		assert.Empty(t, feed.WantClosed())
	})
}

func TestAPausedReplicaKeepsStill(t *testing.T) {
	primary := newPeer(t)
	replica := primary.newReplica()
	replica.run("CLIENT PAUSE 100000 WRITE")
	primary.run("SET a 1")
	primary.Want("WAIT 1 30", ":0")
	replica.Want("GET a", "nil")
	replica.run("CLIENT UNPAUSE")
	primary.Want("WAIT 1 0", ":1")
	primary.run("MULTI", "SET a 2", "WAIT 1 0")
	primary.Want("EXEC", "[+OK :0]")
}

func TestAPrimaryThatStopsLetsItsReplicasCatchUp(t *testing.T) {
	primary := newPeer(t, "shutdown-timeout", "1000")
	replica := primary.newReplica()
	primary.Want("WAIT 1 0", ":1")
	replica.run("CLIENT PAUSE 100000 WRITE")
	primary.Do("SET", "big", strings.Repeat("x", 20<<20))
	primary.Send("SHUTDOWN")
	primary.WantClosed()
	replica.run("CLIENT UNPAUSE")
	require.NoError(t, primary.server.Close())
	replica.Want("DBSIZE", ":1")
}

func TestClosingEndsLinksAndTransfers(t *testing.T) {
	primary := newPeer(t)
	replica := primary.newReplica()
	replica.feedStalledSnapshot(primary)
	require.NoError(t, replica.server.Close())
	require.NoError(t, primary.server.Close())
	testkit.Await(t, "no goroutine is left", func() bool { return len(productGoroutines()) == 0 })
}
