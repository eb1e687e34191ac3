package server_test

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
	t.Run("log", func(t *testing.T) { test(t, logged("no"), "2.base.rdb") })
}

func TestALinkIsUpOnlyWhenItsFullSyncIsOnTheDisk(t *testing.T) {
	eachKeeper(t, func(t *testing.T, settings []string, file string) {
		primary, replica := newPeer(t), newPeer(t, settings...)
		primary.run("SET a 1")
		replica.run("SET old 1", "SAVE")
		reached, release := replica.stall("sync", file)
		replica.Follow(primary.server.Addr())
		reached()
		primary.run("SET b 1")
		primary.Want("WAIT 1 0", ":1")
		require.Equal(t, "down", replica.Info("master_link_status"))
		release()
		replica.AwaitSync(primary.Client)
		replica.afterCrash(settings...).Want("MGET old a", `[nil "1"]`)
	})
}

func TestAPromotionStoresAllThatTheReplicaHas(t *testing.T) {
	eachKeeper(t, func(t *testing.T, settings []string, _ string) {
		for _, promotion := range [][]string{
			{"REPLICAOF NO ONE", "SET own 1"},
			{"MULTI", "SLAVEOF NO ONE", "EXEC"},
			{"CONFIG SET replica-read-only no", "MULTI", "INCR own", "REPLICAOF NO ONE", "DECR own", "EXEC"},
		} {
			primary := newPeer(t)
			replica := primary.newReplica(settings...)
			primary.run("SET a 1", "WAIT 1 0")
			replica.run(promotion...)
			next := replica.afterCrash(settings...)
			next.Want("GET a", `"1"`)
			require.NotEqual(t, "1", next.Do("GET", "own").Text)
		}
	})
}

func TestAPromotionIsRefusedWhileTheDataCannotBeStored(t *testing.T) {
	eachKeeper(t, func(t *testing.T, settings []string, _ string) {
		primary, replica := newPeer(t), newPeer(t, settings...)
		primary.run("SET a 1")
		replica.breakDisk()
		replica.Follow(primary.server.Addr())
		replica.AwaitSync(primary.Client)
		require.Contains(t, replica.Do("PING").Raw, "-MISCONF")
		require.Contains(t, replica.Do("REPLICAOF", "NO", "ONE").Raw, "-ERR not promoted")
		require.Equal(t, "slave", replica.Info("role"))
		replica.fs.Intercept(nil)
		replica.run("REPLICAOF NO ONE", "SET b 1")
		replica.afterCrash(settings...).Want("GET a", `"1"`)
	})
}

func TestAPromotionTakesOverTheRewriteOfAFullSync(t *testing.T) {
	primary, replica := newPeer(t), newPeer(t, logged("always", "rdbcompression", "no")...)
	primary.run(`EVAL "for i = 1, 5000 do redis.call('SET', i, string.rep('x', 100)) end" 0`)
	reached, release := replica.stall("write", "2.base.rdb")
	replica.Follow(primary.server.Addr())
	reached()
	replica.Write("REPLICAOF NO ONE\r\nSELECT 1\r\nSET own 1\r\n")
	release()
	wantNext(t, replica.Client, "+OK", "+OK", "+OK")
	next := replica.restart(disktest.LoseUnsynced)
	next.Want("DBSIZE", ":5000")
	require.Equal(t, everything(replica.Client), everything(next.Client))
}

func TestARefusedSnapshotIsAskedForLessAndLessOften(t *testing.T) {
	t.Parallel()
	primary := newPeer(t)
	primary.run("SELECT 9", "SET a 1")
	began := time.Now()
	replica := newPeer(t, "databases", "4", "replicaof", replicaOf(primary.server.Addr()))
	testkit.Await(t, "it has asked six times", func() bool { return primary.Info("sync_full") >= "6" })
	require.GreaterOrEqual(t, time.Since(began), (100+200+400+800+1600)*time.Millisecond)
	require.Contains(t, replica.Info("master_link_error"), "the setting databases allows only 4")
}
