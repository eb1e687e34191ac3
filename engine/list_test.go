package engine

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestListEvents(t *testing.T) {
	r := newRig(t)
	r.wantEvents("LPUSH l a b; RPUSHX l c d e; LINSERT l AFTER a x; LSET l 0 y; LREM l 0 x; LTRIM l 0 3",
		"lpush l", "rpush l", "linsert l", "lset l", "lrem l", "ltrim l")
	r.wantEvents("LPOP l; RPOP l 2; LMOVE l m LEFT RIGHT", "lpop l", "rpop l", "rpush m", "lpop l", "del l")
	r.wantEvents("RPOPLPUSH m m; LTRIM m 1 0", "lpush m", "rpop m", "ltrim m", "del m")
}

func TestListWritesThatChangeNothingLeaveNoTrace(t *testing.T) {
	r := newRig(t)
	r.replay("RPUSH l a; SET s x")
	r.wantEffects("LPUSHX none a; LPOP l 0; LREM l 0 z; LINSERT l AFTER z y; LSET l 5 x; LMOVE none l LEFT LEFT; LMOVE l s LEFT LEFT; BLPOP none 0")
	require.Empty(t, r.events)
	r.wantEffects("LTRIM l 0 -1")
}

func TestListPopsAreLoggedWithoutTheirChoices(t *testing.T) {
	r := newRig(t)
	r.do("RPUSH l 1 2 3 4 5 6 7 8 9")
	r.wantEffects("BLPOP none l 0; BRPOP l 1; BLMOVE l m left RIGHT 0; BRPOPLPUSH l m 0; RPOPLPUSH l m",
		"LPOP l", "RPOP l", "LMOVE l m left RIGHT", "RPOPLPUSH l m", "RPOPLPUSH l m")
	r.wantEffects("LMPOP 2 none l RIGHT; BLMPOP 0 1 l LEFT COUNT 99", "RPOP l 1", "LPOP l 3")
}
