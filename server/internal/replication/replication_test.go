package replication_test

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

func portOf(s *testkit.Saver) string {
	_, port, _ := net.SplitHostPort(s.Server.Addr())
	return port
}

func wantSyncs(s *testkit.Saver, full, resumed int) {
	s.T.Helper()
	require.Equal(s.T, fmt.Sprint(full, resumed), s.Info("sync_full")+" "+s.Info("sync_partial_ok"))
}

func TestBothEndsDescribeALink(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, chosen testkit.Settings) {
		primary := testkit.NewPeer(t, "transport", chosen["transport"])
		primary.Run("SET a 1")
		require.Equal(t, "0", primary.Info("repl_backlog_active"), "nothing is recorded before a replica comes")
		replica := primary.NewReplica("replica-priority", "7")
		primary.Run("SET b 2")
		primary.Want("WAIT 1 0", ":1")
		replica.Want("MGET a b", `["1" "2"]`)

		offset := primary.Info("master_repl_offset")
		testkit.Await(t, "the primary lists the replica", func() bool {
			return strings.HasPrefix(primary.Info("slave0"), "ip=127.0.0.1,port="+portOf(replica)+",state=online,offset="+offset+",lag=")
		})
		primary.Want("ROLE", fmt.Sprintf(`["master" :%s [["127.0.0.1" %q %q]]]`, offset, portOf(replica), offset))
		replica.Want("ROLE", fmt.Sprintf(`["slave" "127.0.0.1" :%s "connected" :%s]`, portOf(primary), offset))
		replica.Want("REPLICAOF "+testkit.ReplicaOf(primary.Server.Addr()), "+OK Already connected to specified master")
		assert.Equal(t, "7", replica.Info("slave_priority"))
		assert.Equal(t, "replica", replica.Do("HELLO").Field("role").Text)
		assert.Contains(t, replica.Do("CLIENT", "LIST", "TYPE", "master").Text, "flags=M")
		assert.Contains(t, primary.Do("CLIENT", "LIST", "TYPE", "replica").Text, "flags=S")

		replica.Want("CLIENT KILL TYPE master", ":1")
		primary.AwaitInfo("sync_partial_ok", "1")
		primary.AwaitInfo("connected_slaves", "1")
		replica.AwaitSync(primary.Client)
		primary.Want("CLIENT KILL TYPE replica", ":1")
		primary.Run("SET c 3")
		replica.AwaitSync(primary.Client)
		replica.Want("GET c", `"3"`)
		wantSyncs(primary, 1, 2)
	})
}

func TestAReplicaRefusesWrites(t *testing.T) {
	primary, replica := testkit.NewPeer(t), testkit.NewPeer(t)
	queued, blocked, waiting := replica.Dial(), replica.Dial(), replica.Dial()
	queued.Want("MULTI", "+OK")
	queued.Want("SET a 1", "+QUEUED")
	blocked.Send("BLPOP", "q", "0")
	waiting.Send("WAIT", "1", "0")
	replica.AwaitInfo("blocked_clients", "2")
	replica.Follow(primary.Server.Addr())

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

	replica.Run("CONFIG SET replica-read-only no", "SET a 1", "PUBLISH c m")
	assert.Equal(t, primary.Info("master_repl_offset"), replica.Info("master_repl_offset"), "its own writes are no part of the stream")
}

func TestAStaleReplicaCanRefuseReads(t *testing.T) {
	const down = "-MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
	primary, replica := testkit.NewPeer(t), testkit.NewPeer(t, "replica-serve-stale-data", "no")
	tap, queued := testkit.NewTap(t, primary.Server.Addr()), replica.Dial()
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
	replica.Run("CONFIG SET replica-serve-stale-data yes", "GET a")
	replica.Want("SYNC", "-NOMASTERLINK Can't SYNC while not connected with my master")
}

func TestWritesNeedEnoughReplicas(t *testing.T) {
	const tooFew = "-NOREPLICAS Not enough good replicas to write."
	primary := testkit.NewPeer(t, "min-replicas-to-write", "1")
	primary.Want("SET a 1", tooFew)
	replica := primary.NewReplica("min-replicas-to-write", "1")
	primary.AwaitInfo("min_slaves_good_slaves", "1")
	primary.Want("SET a 1", "+OK")
	primary.Want("WAIT 1 0", ":1")
	replica.Want("REPLICAOF NO ONE", "+OK")
	replica.Want("GET a", `"1"`)
	primary.AwaitInfo("min_slaves_good_slaves", "0")
	primary.Want("SET a 2", tooFew)
}

func TestTheStreamAndAFullSyncBreakWatches(t *testing.T) {
	primary, replica := testkit.NewPeer(t), testkit.NewPeer(t)
	primary.Run("SET a 1")
	for _, change := range []func(){func() { replica.Follow(primary.Server.Addr()) }, func() { primary.Run("INCR a") }} {
		replica.Run("WATCH a")
		change()
		replica.AwaitSync(primary.Client)
		replica.Run("MULTI", "GET a")
		replica.Want("EXEC", "nil-array")
	}
}

func TestAReplicaLeavesRemovingKeysToItsPrimary(t *testing.T) {
	primary := testkit.NewPeer(t)
	replica := primary.NewReplica("maxmemory", "1", "maxmemory-policy", "allkeys-lru")
	replica.Advance(time.Hour)
	primary.Run("SET soon 1 EX 10", "INCR soon", "SET later 1 EX 100", "SET kept 1")
	replica.AwaitSync(primary.Client)
	replica.Want("MGET soon later kept", `[nil nil "1"]`)
	replica.Want("DBSIZE", ":3")
	replica.Want("KEYS *", `["kept"]`)
	replica.Want("RANDOMKEY", `"kept"`)

	primary.Advance(time.Minute)
	primary.AwaitInfo("expired_keys", "1")
	replica.AwaitSync(primary.Client)
	replica.Want("DBSIZE", ":2")
	replica.Run("CONFIG SET maxmemory 0", "REPLICAOF NO ONE")
	replica.AwaitInfo("expired_keys", "1")
}

func TestScriptsFunctionsAndMessagesReachAReplica(t *testing.T) {
	primary := testkit.NewPeer(t)
	load := func(n int) {
		primary.Do("SCRIPT", "LOAD", fmt.Sprint("return ", n))
		primary.Do("FUNCTION", "LOAD", fmt.Sprintf("#!lua name=l%d\nredis.register_function('f%[1]d', function() return %[1]d end)", n))
	}
	load(1)
	replica := primary.NewReplica()
	subscriber := replica.Dial()
	subscriber.Do("SUBSCRIBE", "c")
	load(2)
	primary.Run("PUBLISH c m")
	assert.Equal(t, `["message" "c" "m"]`, subscriber.Read().String())
	replica.Run("REPLICAOF NO ONE")
	for n := 1; n <= 2; n++ {
		replica.Want(fmt.Sprintf("EVALSHA %x 0", sha1.Sum(fmt.Append(nil, "return ", n))), fmt.Sprint(":", n))
		replica.Want(fmt.Sprintf("FCALL f%d 0", n), fmt.Sprint(":", n))
	}
}

func TestAChainSharesOffsetsAndOutlivesAPromotion(t *testing.T) {
	top := testkit.NewPeer(t)
	middle, sibling := top.NewReplica(), top.NewReplica()
	top.Run("SELECT 5", "SET a 1")
	middle.AwaitSync(top.Client)
	bottom := middle.NewReplica()
	top.Run("INCR a") // the stream doesn't select the database again
	bottom.AwaitSync(top.Client)
	sibling.AwaitSync(top.Client)
	bottom.Run("SELECT 5")
	bottom.Want("GET a", `"2"`)

	former := top.Info("master_replid")
	middle.Run("REPLICAOF NO ONE", "SET b 1")
	assert.Equal(t, former, middle.Info("master_replid2"))
	sibling.Follow(middle.Server.Addr())
	top.Follow(sibling.Server.Addr())
	for _, replica := range []*testkit.Saver{bottom, sibling, top} {
		replica.AwaitSync(middle.Client)
		assert.Equal(t, testkit.Everything(middle.Client), testkit.Everything(replica.Client))
	}
	wantSyncs(middle, 1, 2)
	assert.Equal(t, "0", sibling.Info("sync_full"))
}

func TestAHandOverUnderAPauseLosesNothing(t *testing.T) {
	old := testkit.NewPeer(t)
	next, writer := old.NewReplica(), old.Dial()
	old.Run("SET a 1", "CLIENT PAUSE 100000 WRITE")
	writer.Send("INCR", "a")
	old.AwaitInfo("blocked_clients", "1")
	next.AwaitSync(old.Client)
	next.Run("REPLICAOF NO ONE", "SET b 2")
	old.Follow(next.Server.Addr())
	old.Run("CLIENT UNPAUSE")
	assert.Equal(t, readOnly, writer.Read().String())
	old.AwaitSync(next.Client)
	old.Want("MGET a b", `["1" "2"]`)
	wantSyncs(next, 0, 1)
}

func TestTheStreamServesReadersAndMonitorsOfAReplica(t *testing.T) {
	primary := testkit.NewPeer(t)
	replica := primary.NewReplica()
	reader, monitor, caching := replica.Dial(), replica.Dial(), testkit.DialResp3(t, replica.Server.Addr())
	reader.Send("XREAD", "BLOCK", "0", "STREAMS", "s", "0")
	replica.AwaitInfo("blocked_clients", "1")
	caching.Want("CLIENT TRACKING ON", "+OK")
	caching.Want("XLEN s", ":0")
	monitor.Want("MONITOR", "+OK")
	primary.Run("XADD s 1-1 f v")
	assert.Equal(t, `[["s" [["1-1" ["f" "v"]]]]]`, reader.Read().String())
	assert.Equal(t, `>["invalidate" ["s"]]`, caching.Read().String())
	assert.Contains(t, monitor.Read().Text+monitor.Read().Text, primary.Server.Addr()+`] "XADD" "s" "1-1"`)
}

func TestAPrimaryThatWroteAloneIsSyncedInFull(t *testing.T) {
	old := testkit.NewPeer(t)
	promoted := old.NewReplica()
	promoted.Run("REPLICAOF NO ONE", "SET k a-value-that-is-longer-than-the-other")
	// The role changes in the very unit that writes.
	old.Run("MULTI", "SET lost 1", "REPLICAOF "+testkit.ReplicaOf(promoted.Server.Addr()), "EXEC")
	old.AwaitSync(promoted.Client)
	old.Want("KEYS *", `["k"]`)
	wantSyncs(promoted, 1, 0)
}

func TestSentinelsTransactionPromotesAndRewritesTheFile(t *testing.T) {
	primary, file := testkit.NewPeer(t), filepath.Join(t.TempDir(), "tandem.conf")
	require.NoError(t, os.WriteFile(file, []byte("slaveof "+testkit.ReplicaOf(primary.Server.Addr())+"\n"), 0o600))
	addr, _ := testkit.RunProgram(t, file, "--dir", t.TempDir())
	sentinel, client := testkit.Dial(t, addr), testkit.Dial(t, addr)
	client.AwaitSync(primary.Client)
	reconfigure := func(target string) string {
		sentinel.Write("MULTI\r\nSLAVEOF " + target + "\r\nCONFIG REWRITE\r\nCLIENT KILL TYPE normal\r\nCLIENT KILL TYPE pubsub\r\nEXEC\r\n")
		testkit.WantNext(t, sentinel, "+OK", "+QUEUED", "+QUEUED", "+QUEUED", "+QUEUED")
		return sentinel.Read().String()
	}
	assert.Regexp(t, `^\[\+OK \+OK :\d :0\]$`, reconfigure("NO ONE"))
	client.WantClosed()
	assert.NotRegexp(t, "slaveof|replicaof", testkit.TextOf(file))
	sentinel.Want("SET a 1", "+OK")
	assert.Equal(t, "[+OK +OK :0 :0]", reconfigure(testkit.ReplicaOf(primary.Server.Addr())))
	assert.Contains(t, testkit.TextOf(file), "replicaof "+testkit.ReplicaOf(primary.Server.Addr()))
}

func TestAReplicaLogsInAndKeepsItsPasswordToItself(t *testing.T) {
	primary, log := testkit.NewPeer(t), filepath.Join(t.TempDir(), "log")
	primary.Run("ACL SETUSER copier on >right-secret +psync +replconf +ping", "SET a 1", "CONFIG SET requirepass other")
	addr, stop := testkit.RunProgram(t, "--dir", t.TempDir(), "--logfile", log, "--loglevel", "debug", "--slowlog-log-slower-than", "0",
		"--replicaof", testkit.ReplicaOf(primary.Server.Addr()))
	replica := testkit.Dial(t, addr)
	testkit.Await(t, "it is refused", func() bool { return strings.Contains(replica.Info("master_link_error"), "NOAUTH") })
	replica.Want("CONFIG SET masteruser copier masterauth wrong-secret", "+OK")
	replica.AwaitInfo("master_link_error", "the primary refused masteruser and masterauth")
	replica.Want("CONFIG SET masterauth right-secret", "+OK")
	replica.AwaitSync(primary.Client)
	replica.Want("GET a", `"1"`)
	assert.NotContains(t, replica.Do("SLOWLOG", "GET", "-1").Raw, "secret")
	stop()
	assert.Contains(t, testkit.TextOf(log), "refused masteruser")
	assert.NotContains(t, testkit.TextOf(log), "secret")
}

func TestALinkOverTLSChecksBothCertificates(t *testing.T) {
	dir, port := t.TempDir(), testenv.FreePort(t)
	file := func(name string) string { return filepath.Join(dir, name) }
	testkit.Certify(t, dir, "primary")
	testkit.Certify(t, dir, "replica")
	primary := testkit.NewPeer(t, "tls-port", port, "tls-cert-file", file("primary.crt"), "tls-key-file", file("primary.key"), "tls-ca-cert-file", file("replica.crt"))
	primary.Run("SET a 1")
	replica := testkit.NewPeer(t, "replicaof", "127.0.0.1 "+port, "tls-replication", "yes", "enable-protected-configs", "yes", "tls-ca-cert-file", file("replica.crt"),
		"tls-client-cert-file", file("replica.crt"), "tls-client-key-file", file("replica.key"))
	testkit.Await(t, "the primary is distrusted", func() bool { return strings.Contains(replica.Info("master_link_error"), "unknown authority") })
	replica.Do("CONFIG", "SET", "tls-ca-cert-file", file("primary.crt"))
	replica.AwaitSync(primary.Client)
	primary.Run("INCR a")
	primary.Want("WAIT 1 0", ":1")
	replica.Want("GET a", `"2"`)

	_, err := server.Start(server.Config{Settings: testkit.Settings{"tls-replication": "yes"}})
	assert.ErrorContains(t, err, "tls-ca-cert-file")
}

func TestAFullSyncReplacesTheReplicasLog(t *testing.T) {
	primary, replica := testkit.NewPeer(t), testkit.NewPeer(t, testkit.Logged("no")...)
	plain := primary.NewReplica()
	replica.Run("SET old 1")
	primary.Run("SET a 1")
	replica.Follow(primary.Server.Addr())
	replica.AwaitSync(primary.Client)
	primary.Run("SELECT 2", "MULTI", "SET b 2", "RPUSH c 3", "EXEC")
	primary.Want("WAITAOF 0 1 0", "[:0 :1]")
	assert.Equal(t, testkit.Everything(primary.Client), testkit.Everything(replica.Restart(disktest.LoseUnsynced).Client))

	reached, release := replica.Stall("sync", ".incr.aof")
	primary.Run("SET d 4")
	primary.Want("WAIT 2 0", ":2")
	primary.Send("WAITAOF", "0", "1", "0")
	reached()
	testkit.RequireSilent(t, primary.Client)
	release()
	assert.Equal(t, "[:0 :1]", primary.Read().String())
	plain.Want("GET d", `"4"`)
}

func TestUnderAlwaysTheStreamWaitsForTheDisk(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, chosen testkit.Settings) {
		primary := testkit.NewPeer(t, testkit.Logged("always", "transport", chosen["transport"])...)
		feed := openFeed(primary, "SYNC")
		feed.snapshot()
		reached, release := primary.Stall("sync", ".incr.aof")
		primary.Send("SET", "a", "1")
		reached()
		testkit.RequireSilent(t, feed.Client)
		release()
		feed.want("SELECT 0", "SET a 1")

		primary.FailEvery("write")
		primary.Send("SET", "a", "2")
		assert.Empty(t, feed.WantClosed())
	})
}

func TestAPausedReplicaKeepsStill(t *testing.T) {
	primary := testkit.NewPeer(t)
	replica := primary.NewReplica()
	replica.Run("CLIENT PAUSE 100000 WRITE")
	primary.Run("SET a 1")
	primary.Want("WAIT 1 30", ":0")
	replica.Want("GET a", "nil")
	replica.Run("CLIENT UNPAUSE")
	primary.Want("WAIT 1 0", ":1")
	primary.Run("MULTI", "SET a 2", "WAIT 1 0")
	primary.Want("EXEC", "[+OK :0]")
}

func TestAPrimaryThatStopsLetsItsReplicasCatchUp(t *testing.T) {
	primary := testkit.NewPeer(t, "shutdown-timeout", "1000")
	replica := primary.NewReplica()
	primary.Want("WAIT 1 0", ":1")
	replica.Run("CLIENT PAUSE 100000 WRITE")
	primary.Do("SET", "big", strings.Repeat("x", 20<<20))
	primary.Send("SHUTDOWN")
	primary.WantClosed()
	replica.Run("CLIENT UNPAUSE")
	require.NoError(t, primary.Server.Close())
	replica.Want("DBSIZE", ":1")
}

func TestClosingEndsLinksAndTransfers(t *testing.T) {
	primary := testkit.NewPeer(t)
	replica := primary.NewReplica()
	feedStalledSnapshot(replica, primary)
	require.NoError(t, replica.Server.Close())
	require.NoError(t, primary.Server.Close())
	testkit.Await(t, "no goroutine is left", func() bool { return len(testkit.ProductGoroutines()) == 0 })
}
