package engine

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// describeItem spells enough of an item to tell any two of the test's values apart.
func describeItem(it *item) string {
	if it.isString() {
		return fmt.Sprintf("%s until %d", it.bytes(), it.expireAt)
	}
	return fmt.Sprintf("%s of %d until %d", it.typeName(), it.collection().Len(), it.expireAt)
}

func (r *rig) contents() map[string]string {
	all := map[string]string{}
	for _, db := range r.dbs {
		for it := range db.items.All() {
			all[fmt.Sprint(db.index, "/", it.Key())] = describeItem(it)
		}
	}
	return all
}

func (r *rig) randomWrite(random *rand.Rand) {
	writes := []string{
		"SET k%d %d", "APPEND k%d %d", "INCRBY k%d %d", "RPUSH k%d %d", "HSET k%d %d v", "PEXPIRE k%d %d",
		"DEL k%d k%d", "RENAME k%d k%d", "LMOVE k%d k%d LEFT LEFT", "MGET k%d k%d",
	}
	r.session.DB = random.IntN(2)
	r.do(fmt.Sprintf(writes[random.IntN(len(writes))], random.IntN(3000), random.IntN(3000)))
	r.advance(time.Millisecond)
}

func TestSnapshotIsOneInstant(t *testing.T) {
	for seed, upheaval := range []string{"DBSIZE", "SWAPDB 0 1", "FLUSHALL"} {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		r := newRig(t)
		for range 4000 {
			r.randomWrite(random)
		}
		want, got := r.contents(), map[string]string{}
		snap := r.beginSnapshot(func(db int, it *item) {
			name := fmt.Sprint(db, "/", it.Key())
			require.Empty(t, got[name], "%s came twice", name)
			got[name] = describeItem(it)
		})
		for step := 0; snap.step(); step++ {
			for range 10 {
				r.randomWrite(random)
			}
			if step == 100 {
				r.do(upheaval)
			}
			r.Sweep(0)
		}
		require.Equal(t, want, got, upheaval)
		require.Empty(t, r.dbs[0].walks)
	}
}

func TestAbandonedSnapshotGetsNothingMore(t *testing.T) {
	r := newRig(t)
	r.do("SET k v")
	r.beginSnapshot(func(int, *item) { t.Error("an item was handed over") }).abandon()
	require.Equal(t, "+OK", r.do("SET k w"))
}
