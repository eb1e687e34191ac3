package engine

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// contents spells every key with its value and its expiry. The rig's clock must be before all expiries.
func (r *rig) contents() map[string]string {
	reads := map[string]string{
		"string": "GET %s", "list": "LRANGE %s 0 -1", "set": "SMEMBERS %s", "hash": "HGETALL %s",
		"zset": "ZRANGE %s 0 -1 WITHSCORES", "stream": "XINFO STREAM %s FULL COUNT 0",
	}
	all := map[string]string{}
	defer func(was bool) { r.SweepOff = was }(r.SweepOff)
	r.SweepOff = true
	for _, db := range r.dbs {
		for it := range db.items.all() {
			value := strings.Fields(r.doAs(&Session{DB: db.index, Replays: true}, FromClient, fmt.Sprintf(reads[it.typeName()], it.Key())))
			if t := it.timed(); t != nil {
				for e := range t.All() {
					value = append(value, fmt.Sprintf("%s@%d", e.Field, t.Expiry(e.Field)))
				}
			}
			if it.typeName() == "set" || it.typeName() == "hash" {
				slices.Sort(value)
			}
			all[fmt.Sprint(db.index, "/", it.Key())] = fmt.Sprint(it.typeName(), value, " until ", it.expireAt)
		}
	}
	return all
}

func (r *rig) randomWrite(random *rand.Rand) {
	writes := []string{
		"SET k%d %d", "APPEND k%d %d", "INCRBY k%d %d", "RPUSH k%d %d", "HSET k%d %d v", "PEXPIRE k%d %d",
		"DEL k%d k%d", "RENAME k%d k%d", "LMOVE k%d k%d LEFT LEFT", "MGET k%d k%d", "SADD k%d %d", "ZADD k%d %d m",
		"XADD k%d * f %d", "MSET k%d %d", "COPY k%d k%d REPLACE", "SUNIONSTORE k%d k%d", "MOVE k%[1]d 1",
		"HSETEX k%d PX %d FIELDS 1 f v", "HSETEX k%d PX %d FIELDS 2 g v h v", "HPERSIST k%[1]d FIELDS 1 g",
	}
	r.session.DB = random.IntN(2)
	r.do(fmt.Sprintf(writes[random.IntN(len(writes))], random.IntN(3000), random.IntN(3000)))
	r.advance(time.Millisecond)
}

// fillLarge makes keys that a snapshot borrows rather than copies.
func (r *rig) fillLarge(keys ...int) {
	for _, key := range keys {
		r.do(fmt.Sprint("DEL k", key))
		r.do(fmt.Sprint("RPUSH k", key, strings.Repeat(" "+strings.Repeat("x", 100), 1000)))
	}
}

func loadRig(t testing.TB, file []byte) *rig {
	t.Helper()
	r := newRig(t)
	d, err := r.ReadSnapshot(bufio.NewReader(bytes.NewReader(file)), ReadOptions{KeepExpired: true})
	require.NoError(t, err)
	require.NoError(t, r.Install(d))
	return r
}

func TestSnapshotIsOneInstant(t *testing.T) {
	for seed, upheaval := range []string{"DBSIZE", "SWAPDB 0 1", "FLUSHALL"} {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		r := newRig(t)
		for range 6000 {
			r.randomWrite(random)
		}
		r.fillLarge(random.Perm(3000)[:20]...)
		want, slice := r.contents(), 0
		var file bytes.Buffer
		require.NoError(t, r.BeginSnapshot(nil).write(t.Context(), &file, func(work func()) {
			for range 500 {
				r.randomWrite(random)
			}
			if slice++; slice == 3 {
				r.do(upheaval)
			}
			r.Sweep(0)
			work()
		}))
		require.Greater(t, slice, 4)
		require.Equal(t, want, loadRig(t, file.Bytes()).contents(), upheaval)
		require.Empty(t, r.dbs[0].walks)
	}
}

func TestLargeValuesAreCopiedWhileCommandsRun(t *testing.T) {
	r := newRig(t)
	r.fillLarge(0, 1, 2, 3, 4, 5, 6, 7)
	want, snapshot := r.contents(), r.BeginSnapshot(nil)
	var file bytes.Buffer
	done := make(chan error, 1)
	go func() { done <- snapshot.Stream(t.Context(), &file) }()
	for i := 0; len(done) == 0; i++ {
		r.Lock()
		r.do(fmt.Sprintf([]string{"LINDEX k%d 500", "LSET k%d 999 y", "UNLINK k%d"}[i%3], i%8))
		r.Unlock()
	}
	require.NoError(t, <-done)
	require.Equal(t, want, loadRig(t, file.Bytes()).contents())
}

func TestDeletingALargeValueCopiesNothing(t *testing.T) {
	r := newRig(t)
	r.fillLarge(0, 1)
	snapshot := r.BeginSnapshot(nil)
	r.replay("DEL k0; LPOP k1")
	require.Zero(t, snapshot.waiting[0].batch.Size())
	require.NotZero(t, snapshot.waiting[1].batch.Size())
}

func TestAStuckSnapshotHoldsEachKeyOnceAtMost(t *testing.T) {
	r := newRig(t)
	r.do("SET k v")
	snapshot := r.BeginSnapshot(nil)
	r.do("SET k w")
	backlog := snapshot.Backlog()
	for i := range 100 {
		r.replay(fmt.Sprintf("APPEND k x; SET new%d v; DEL new%d missing%d; DEL k; SET k v", i, i, i))
	}
	require.Equal(t, backlog, snapshot.Backlog())
	require.Len(t, snapshot.walks[0].settled, 1)
}

func TestCancelledSnapshotLetsGo(t *testing.T) {
	r := newRig(t)
	r.do("SET k v")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, r.BeginSnapshot(nil).Stream(ctx, io.Discard), context.Canceled)
	require.Empty(t, r.dbs[0].walks)
}

func TestReadingStopsAtTheSnapshotsEnd(t *testing.T) {
	r := newRig(t)
	r.replay("SET stays v; SET goes v PX 5")
	var file bytes.Buffer
	require.NoError(t, r.WriteSnapshot(&file, map[string]string{"repl-offset": "12"}))
	size := file.Len()
	r.advance(time.Second)

	source := bufio.NewReaderSize(io.MultiReader(&file, strings.NewReader("rest")), 16)
	d, err := r.ReadSnapshot(source, ReadOptions{})
	require.NoError(t, err)
	require.Equal(t, []int64{int64(size), 1, 1}, []int64{d.Bytes, d.Keys, d.Expired})
	require.Equal(t, "12", d.Aux["repl-offset"])
	rest, _ := io.ReadAll(source)
	require.Equal(t, "rest", string(rest))
}
