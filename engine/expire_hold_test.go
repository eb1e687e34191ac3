package engine

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestHeldExpiryHidesKeysWithoutDeletingThem(t *testing.T) {
	r := newRig(t)
	r.replay("SET a 1 PX 10; SET b 1 PX 10; SET c 1 PX 10")
	r.HoldExpiry(HeldByPause, true)
	r.HoldExpiry(HeldByPrimary, true)
	r.HoldExpiry(HeldByPause, false)
	r.advance(time.Second)

	r.Sweep(time.Second)
	r.wantEffects("GET a; SCAN 0; RANDOMKEY")
	for line, reply := range map[string]string{"GET a": "nil", "SCAN 0": "*2 0 *0", "RANDOMKEY": "nil", "DBSIZE": ":3"} {
		require.Equal(t, reply, r.do(line), line)
	}
	r.wantEffects("INCR b", "MULTI; DEL b; INCR b; EXEC")
	require.Equal(t, ":2", r.doAs(&Session{Replays: true}, FromClient, "INCR c"))

	r.HoldExpiry(HeldByPrimary, false)
	r.Sweep(time.Second)
	require.Equal(t, ":1", r.do("DBSIZE"))
}
