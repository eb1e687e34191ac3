package engine

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestHashEvents(t *testing.T) {
	r := newRig(t)
	r.wantEvents("HSET h a 1 b 2; HMSET h a 1; HSETNX h c 3", "hset h", "hset h", "hset h")
	r.wantEvents("HINCRBY h a 0; HINCRBYFLOAT h a 0.5", "hincrby h", "hincrbyfloat h")
	r.wantEvents("HSETNX h a 9; HDEL h x; HINCRBY h a 1; HINCRBYFLOAT none a inf; HSET none a 1 b")
	require.Empty(t, r.records)
	r.wantEvents("HDEL h a b c", "hdel h", "del h")
	require.Equal(t, ":0", r.do("DBSIZE"))
}

func TestHincrbyfloatIsLoggedAsItsResult(t *testing.T) {
	newRig(t).wantEffects("HINCRBYFLOAT h a 0.1; HINCRBYFLOAT h a 0.2", "HSET h a 0.1", "HSET h a 0.3")
}
