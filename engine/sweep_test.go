package engine

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestExpiryLeavesAsDel(t *testing.T) {
	r := newRig(t)
	r.replay("SET a 5 PX 10; SET b 5 PX 10; SET c 5 PX 10")
	r.advance(10 * time.Millisecond)
	require.Equal(t, "5", r.do("GET a"), "a key lives through its last millisecond")
	r.advance(time.Millisecond)
	r.wantEffects("GET a", "DEL a")
	r.wantEffects("INCR b", "MULTI; DEL b; INCR b; EXEC")
	r.records, r.events = nil, nil
	require.False(t, r.Sweep(time.Minute))
	require.Equal(t, []string{"DEL c"}, r.records)
	require.Equal(t, []string{"expired c"}, r.events)
}

func TestSweepWorksInSlices(t *testing.T) {
	r := newRig(t)
	for i := range 2000 {
		r.do(fmt.Sprintf("SET k%d v EX %d", i, 1+i%2*100))
	}
	r.advance(time.Minute)
	require.True(t, r.Sweep(0), "a slice without time does one round")
	require.Greater(t, r.dbs[0].items.Len(), 1800)
	for range 20 {
		r.Sweep(time.Minute)
	}
	require.Equal(t, ":1000", r.do("DBSIZE"))
}

func TestKeyspaceKeepsItsBooks(t *testing.T) {
	r, random := newRig(t), rand.New(rand.NewPCG(7, 0))
	for range 20_000 {
		r.randomWrite(random)
	}
	for _, db := range r.dbs {
		var size, volatile int
		for it := range db.items.all() {
			size += it.size()
			if it.expireAt != 0 {
				volatile++
				require.Same(t, it, db.volatile.find(it.Key()))
			}
		}
		require.Equal(t, size, db.itemBytes)
		require.Equal(t, volatile, db.volatile.Len())
	}
}
