package engine

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSetEvents(t *testing.T) {
	r := newRig(t)
	r.wantEvents("SADD a 1 2; SADD b 1", "sadd a", "sadd b")
	r.wantEvents("SMOVE a b 1", "srem a")
	r.wantEvents("SMOVE a c 2", "srem a", "del a", "sadd c")
	r.wantEvents("SADD b 1; SREM b 2; SPOP b 0; SMOVE c c 2; SMOVE c none 1; SINTERSTORE d b c")
	require.Empty(t, r.records)
	r.wantEvents("SINTERSTORE d b b; SDIFFSTORE d b c; SDIFFSTORE d b b; SUNIONSTORE d b c", "sinterstore d", "sdiffstore d", "del d", "sunionstore d")
	r.wantEvents("SREM b 1; SPOP c; SPOP d 2", "srem b", "del b", "spop c", "del c", "spop d", "del d")
}

func TestSpopIsLoggedAsWhatItTook(t *testing.T) {
	r := newRig(t)
	r.do("SADD s a b c d e")
	r.records = nil
	one, two := r.do("SPOP s"), strings.Fields(r.do("SPOP s 2"))
	require.Equal(t, []string{"SREM s " + one, fmt.Sprintf("MULTI; SREM s %s; SREM s %s; EXEC", two[1], two[2])}, r.records)
	require.Equal(t, "*3 :0 :0 :0", r.do(fmt.Sprintf("SMISMEMBER s %s %s %s", one, two[1], two[2])))
	r.wantEffects("SPOP s 2", "DEL s")
}
