package replication_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// eachKeeper runs a test for a server with snapshots and for one with a log. The data of a full sync goes to the file.
func eachKeeper(t *testing.T, test func(t *testing.T, settings []string, file string)) {
	t.Run("snapshots", func(t *testing.T) { test(t, []string{"save", "3600 1000"}, "temp-dump.rdb") })
	t.Run("log", func(t *testing.T) { test(t, testkit.Logged("no"), "2.base.rdb") })
}

func TestALinkIsUpOnlyWhenItsFullSyncIsOnTheDisk(t *testing.T) {
	eachKeeper(t, func(t *testing.T, settings []string, file string) {
		primary, replica := testkit.NewPeer(t), testkit.NewPeer(t, settings...)
		primary.Run("SET a 1")
		replica.Run("SET old 1", "SAVE")
		reached, release := replica.Stall("sync", file)
		replica.Follow(primary.Server.Addr())
		reached()
		primary.Run("SET b 1")
		primary.Want("WAIT 1 0", ":1")
		require.Equal(t, "down", replica.Info("master_link_status"))
		release()
		replica.AwaitSync(primary.Client)
		replica.AfterCrash(settings...).Want("MGET old a", `[nil "1"]`)
	})
}

func TestAPromotionStoresAllThatTheReplicaHas(t *testing.T) {
	eachKeeper(t, func(t *testing.T, settings []string, _ string) {
		for _, promotion := range [][]string{
			{"REPLICAOF NO ONE", "SET own 1"},
			{"MULTI", "SLAVEOF NO ONE", "EXEC"},
			{"CONFIG SET replica-read-only no", "MULTI", "INCR own", "REPLICAOF NO ONE", "DECR own", "EXEC"},
		} {
			primary := testkit.NewPeer(t)
			replica := primary.NewReplica(settings...)
			primary.Run("SET a 1", "WAIT 1 0")
			replica.Run(promotion...)
			next := replica.AfterCrash(settings...)
			next.Want("GET a", `"1"`)
			require.NotEqual(t, "1", next.Do("GET", "own").Text)
		}
	})
}

func TestAPromotionIsRefusedWhileTheDataCannotBeStored(t *testing.T) {
	eachKeeper(t, func(t *testing.T, settings []string, _ string) {
		primary, replica := testkit.NewPeer(t), testkit.NewPeer(t, settings...)
		primary.Run("SET a 1")
		replica.BreakDisk()
		replica.Follow(primary.Server.Addr())
		replica.AwaitSync(primary.Client)
		require.Contains(t, replica.Do("PING").Raw, "-MISCONF")
		require.Contains(t, replica.Do("REPLICAOF", "NO", "ONE").Raw, "-ERR not promoted")
		require.Equal(t, "slave", replica.Info("role"))
		replica.FS.Intercept(nil)
		replica.Run("REPLICAOF NO ONE", "SET b 1")
		replica.AfterCrash(settings...).Want("GET a", `"1"`)
	})
}

func TestAPromotionTakesOverTheRewriteOfAFullSync(t *testing.T) {
	primary, replica := testkit.NewPeer(t), testkit.NewPeer(t, testkit.Logged("always", "rdbcompression", "no")...)
	primary.Run(`EVAL "for i = 1, 5000 do redis.call('SET', i, string.rep('x', 100)) end" 0`)
	reached, release := replica.Stall("write", "2.base.rdb")
	replica.Follow(primary.Server.Addr())
	reached()
	replica.Write("REPLICAOF NO ONE\r\nSELECT 1\r\nSET own 1\r\n")
	release()
	testkit.WantNext(t, replica.Client, "+OK", "+OK", "+OK")
	next := replica.Restart(disktest.LoseUnsynced)
	next.Want("DBSIZE", ":5000")
	require.Equal(t, testkit.Everything(replica.Client), testkit.Everything(next.Client))
}

func TestARefusedSnapshotIsAskedForLessAndLessOften(t *testing.T) {
	t.Parallel()
	primary := testkit.NewPeer(t)
	primary.Run("SELECT 9", "SET a 1")
	began := time.Now()
	replica := testkit.NewPeer(t, "databases", "4", "replicaof", testkit.ReplicaOf(primary.Server.Addr()))
	testkit.Await(t, "it has asked six times", func() bool { return primary.Info("sync_full") >= "6" })
	require.GreaterOrEqual(t, time.Since(began), (100+200+400+800+1600)*time.Millisecond)
	require.Contains(t, replica.Info("master_link_error"), "the setting databases allows only 4")
}
