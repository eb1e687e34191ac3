package replication_test

import (
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func awaitHandover(old *testkit.Client) { old.AwaitInfo("master_failover_state", "no-failover") }

func to(s *testkit.Saver) string { return "FAILOVER TO 127.0.0.1 " + portOf(s) }

// lagging returns a primary, and a replica that applies nothing until CLIENT UNPAUSE and so lacks the key "late".
func lagging(t *testing.T) (primary, replica *testkit.Saver) {
	primary = testkit.NewPeer(t)
	replica = primary.NewReplica()
	replica.Run("CLIENT PAUSE 600000 WRITE")
	primary.Run("SET late 1")
	return primary, replica
}

// count increments two keys in transactions until stop, turning to the other server whenever it is refused.
func count(addrs [2]string, acknowledged *atomic.Int64, stop *atomic.Bool) error {
	var links [2]*testkit.Link
	for i, addr := range addrs {
		link, err := testkit.Connect(addr)
		if err != nil {
			return err
		}
		defer link.Close()
		links[i] = link
	}
	for at := 0; !stop.Load(); {
		switch reply, err := links[at].Do([]string{"MULTI"}, []string{"INCR", "a"}, []string{"INCR", "b"}, []string{"EXEC"}); {
		case err != nil:
			return err
		case reply.Kind == '*':
			acknowledged.Add(1)
		case strings.HasPrefix(reply.Text, "EXECABORT"):
			at = 1 - at
			time.Sleep(time.Millisecond)
		default:
			return fmt.Errorf("EXEC gave %s", reply)
		}
	}
	return nil
}

func TestFailoverThereAndBackLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	tandem := func(t *testing.T) string { return testkit.NewPeer(t, "repl-backlog-size", "64mb").Server.Addr() }
	redis := func(t *testing.T) string {
		return testkit.Redis(t, "--repl-diskless-sync-delay", "0", "--repl-backlog-size", "64mb", "--repl-ping-replica-period", "3600")
	}
	for name, second := range map[string]func(*testing.T) string{"Tandem": tandem, "Redis": redis} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			addrs := [2]string{tandem(t), second(t)}
			first, other := testkit.Dial(t, addrs[0]), testkit.Dial(t, addrs[1])
			other.Follow(addrs[0])
			other.AwaitSync(first)

			var acknowledged atomic.Int64
			var stop atomic.Bool
			var writers sync.WaitGroup
			halt := func() { stop.Store(true); writers.Wait() }
			defer halt()
			for range 4 {
				writers.Go(func() { assert.NoError(t, count(addrs, &acknowledged, &stop)) })
			}
			awaitWrites := func() {
				enough := acknowledged.Load() + 100
				testkit.Await(t, "writes go on", func() bool { return acknowledged.Load() > enough })
			}
			for _, old := range []*testkit.Client{first, other} {
				awaitWrites()
				old.Want("FAILOVER", "+OK")
				awaitHandover(old)
				require.Equal(t, "slave", old.Info("role"))
			}
			awaitWrites()
			halt()

			other.AwaitSync(first)
			total := strconv.FormatInt(acknowledged.Load(), 10)
			for _, c := range []*testkit.Client{first, other} {
				c.Want("MGET a b", fmt.Sprintf("[%q %q]", total, total))
			}
			assert.Equal(t, "1 0", first.Info("sync_full")+" "+other.Info("sync_full"), "only the first sync was full")
		})
	}
}

func TestFailoverChecksItsOrder(t *testing.T) {
	primary := testkit.NewPeer(t)
	primary.Want("FAILOVER", "-ERR FAILOVER requires connected replicas.")
	replica := primary.NewReplica()
	const needsBoth = "-ERR FAILOVER with force option requires both a timeout and target HOST and IP."
	for line, want := range map[string]string{
		"FAILOVER ABORT":               "-ERR No failover in progress.",
		"FAILOVER ABORT FORCE":         "-ERR syntax error",
		"FAILOVER TO a":                "-ERR syntax error",
		"FAILOVER TIMEOUT 5 TIMEOUT 5": "-ERR syntax error",
		"FAILOVER TIMEOUT -1":          "-ERR FAILOVER timeout must be greater than 0",
		"FAILOVER TO a b":              "-ERR value is not an integer or out of range",
		`FAILOVER TO "" 0`:             "-ERR FAILOVER target HOST and PORT is not a replica.",
		to(primary):                    "-ERR FAILOVER target HOST and PORT is not a replica.",
		"FAILOVER FORCE TIMEOUT 5":     needsBoth,
		to(replica) + " FORCE":         needsBoth,
		"PSYNC id 1 FAILOVER":          "-ERR PSYNC FAILOVER can't be sent to a master.",
	} {
		primary.Want(line, want)
	}
	replica.Want("FAILOVER", "-ERR FAILOVER is not valid when server is a replica.")
	replica.Want("PSYNC id 1 FAILOVER", "-ERR PSYNC FAILOVER replid must match my replid.")
	replica.Want("PSYNC "+replica.Info("master_replid")+" x FAILOVER", "-ERR value is not an integer or out of range")
	assert.Equal(t, "slave", replica.Info("role"))
}

func TestFailoverHoldsWritesUntilItEnds(t *testing.T) {
	primary, replica := lagging(t)
	writer, popper := primary.Dial(), primary.Dial()
	primary.Run("SET brief 1 PX 10", "FAILOVER")
	writer.Send("SET", "held", "1")
	popper.Send("BLPOP", "q", "0")
	primary.AwaitInfo("blocked_clients", "2")
	primary.Advance(time.Second)
	primary.Run("CLIENT UNPAUSE")
	primary.Want("MGET late brief held", `["1" nil nil]`)
	primary.Want("DBSIZE", ":2")
	primary.Want("FAILOVER", "-ERR FAILOVER already in progress.")
	primary.Want("REPLICAOF NO ONE", "-ERR REPLICAOF not allowed while failing over.")
	require.Equal(t, "waiting-for-sync", primary.Info("master_failover_state"))

	primary.Run("FAILOVER ABORT")
	require.Equal(t, "+OK", writer.Read().String())
	primary.AwaitInfo("expired_keys", "1")
	testkit.Await(t, "BLPOP has run", func() bool { return primary.Info("cmdstat_blpop") != "" })

	primary.Run("FAILOVER")
	writer.Send("SET", "held", "2")
	primary.AwaitInfo("blocked_clients", "2")
	replica.Run("CLIENT UNPAUSE")
	assert.Equal(t, readOnly, writer.Read().String())
	assert.Contains(t, popper.WantClosed(), "-UNBLOCKED")
	awaitHandover(primary.Client)
	replica.Want("MGET late held", `["1" "1"]`)
	primary.Want("CONFIG GET replicaof", fmt.Sprintf(`["replicaof" "127.0.0.1 %s"]`, portOf(replica)))
	replica.Want("CONFIG GET replicaof", `["replicaof" ""]`)
}

func TestFailoverTakesAlongTheRestOfItsTransaction(t *testing.T) {
	primary := testkit.NewPeer(t)
	behind, replica := primary.NewReplica(), primary.NewReplica()
	behind.Run("CLIENT PAUSE 600000 WRITE")
	primary.Run("MULTI", "FAILOVER", "SET a 1", "CLIENT PAUSE 600000 WRITE", "EXEC")
	awaitHandover(primary.Client)
	replica.Want("INCR a", ":2")
	primary.Run("CLIENT UNPAUSE")
	behind.Run("CLIENT UNPAUSE")
	primary.AwaitSync(replica.Client)
	behind.AwaitSync(replica.Client)
	behind.Want("GET a", `"2"`)
	wantSyncs(replica, 0, 1)
}

func TestFailoverThatTimesOutIsAbortedUnlessForced(t *testing.T) {
	primary, replica := lagging(t)
	primary.Run(to(replica)+" TIMEOUT 10", "SET later 1")
	require.Equal(t, "master no-failover", primary.Info("role")+" "+primary.Info("master_failover_state"))

	primary.Run(to(replica) + " TIMEOUT 10 FORCE")
	awaitHandover(primary.Client)
	replica.Run("CLIENT UNPAUSE", "SET own 1")
	primary.AwaitSync(replica.Client)
	primary.Want("KEYS *", `["own"]`)
}

func TestFailoverStoresTheDataFirstOrIsAborted(t *testing.T) {
	eachKeeper(t, func(t *testing.T, settings []string, _ string) {
		primary := testkit.NewPeer(t)
		replica := primary.NewReplica(settings...)
		for _, obstacle := range []func(){func() { replica.Run("ACL SETUSER default -psync") }, func() { replica.FailEvery("sync") }} {
			obstacle()
			primary.Run("INCR a", "FAILOVER")
			awaitHandover(primary.Client)
			require.Equal(t, "master slave", primary.Info("role")+" "+replica.Info("role"))
			replica.Run("ACL SETUSER default +psync")
			replica.AwaitSync(primary.Client)
		}
		replica.FS.Intercept(nil)
		replica.Run("BGREWRITEAOF", "SAVE")
		testkit.Await(t, "the disk is mended", func() bool { return replica.Do("PING").Text == "PONG" })
		primary.Run("INCR a", "FAILOVER")
		awaitHandover(primary.Client)
		require.Equal(t, "master", replica.Info("role"))
		replica.AfterCrash(settings...).Want("GET a", `"3"`)
	})
}

func TestATargetStaysAReplicaIfTheFailoverIsAbortedWhileItStores(t *testing.T) {
	primary := testkit.NewPeer(t)
	replica := primary.NewReplica("save", "3600 1000")
	reached, release := replica.Stall("sync", ".now")
	primary.Run("SET a 1", "FAILOVER")
	reached()
	require.Equal(t, "failover-in-progress", primary.Info("master_failover_state"))
	primary.Want("PSYNC ? -1", "-NOMASTERLINK Can't SYNC while failing over")
	primary.Run("FAILOVER ABORT", "SET b 1")
	require.NoError(t, primary.Server.Close()) // which waits until its sockets are closed
	release()
	assert.Equal(t, "slave", replica.Info("role"))
}

// unanswered returns a primary whose target has taken over, though the answer was lost in the tap.
func unanswered(t *testing.T) (primary, target *testkit.Saver, tap *testkit.Tap) {
	primary, target = testkit.NewPeer(t), testkit.NewPeer(t)
	tap = testkit.NewTap(t, target.Server.Addr())
	_, port, _ := net.SplitHostPort(tap.Addr())
	target.Run("CONFIG SET replica-announce-port " + port)
	target.Follow(primary.Server.Addr())
	target.AwaitSync(primary.Client)
	tap.CutAfter(len("+PONG\r\n+OK\r\n+OK\r\n+OK\r\n+"))
	primary.Run("SET a 1", "FAILOVER")
	testkit.Await(t, "the link has failed", func() bool { return primary.Info("master_link_error") != "" })
	require.Equal(t, "master failover-in-progress", target.Info("role")+" "+primary.Info("master_failover_state"))
	return primary, target, tap
}

func TestFailoverWhoseAnswerIsLostNeverLeavesTwoPrimaries(t *testing.T) {
	primary, target, tap := unanswered(t)
	primary.Want("INCR a", readOnly)
	target.Want("INCR a", ":2")
	tap.Mend()
	awaitHandover(primary.Client)
	primary.AwaitSync(target.Client)
	primary.Want("GET a", `"2"`)
}

func TestFailoverInDoubtKeepsItsDataFromATargetWithAnotherHistory(t *testing.T) {
	primary, target, tap := unanswered(t)
	empty := testkit.NewPeer(t)
	target.Follow(empty.Server.Addr())
	target.AwaitSync(empty.Client)
	target.Run("REPLICAOF NO ONE")
	tap.Mend()
	testkit.Await(t, "it has met the other history", func() bool { return strings.Contains(primary.Info("master_link_error"), "FAILOVER ABORT") })
	primary.Run("FAILOVER ABORT")
	primary.Want("INCR a", ":2")
}
