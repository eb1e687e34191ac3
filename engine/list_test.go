package engine

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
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

type silentArrays struct{ silence }

func (silentArrays) Array(int)   {}
func (silentArrays) Resp3() bool { return false }

// allocationsOf returns how often a round of commands allocates, after others that prepare for it.
func allocationsOf(t *testing.T, setup string, round ...string) float64 {
	e := New(Options{})
	e.Attach(ToLog, func([]byte) {})
	prepare := func(line string) *Call {
		c := &Call{Args: splitArgs(line), Session: new(Session), Reply: silentArrays{}}
		require.NoError(t, e.Admit(c))
		return c
	}
	for line := range strings.SplitSeq(setup, "; ") {
		e.Execute(prepare(line))
	}
	var calls []*Call
	for _, line := range round {
		calls = append(calls, prepare(line))
	}
	return testing.AllocsPerRun(1000, func() {
		for _, c := range calls {
			if e.Execute(c); c.Err != nil {
				t.Fatal(c.Err)
			}
		}
	})
}

func TestHotListCommandsAllocateNothing(t *testing.T) {
	for _, round := range [][]string{
		{"LPUSH l x", "RPOP l"}, {"RPUSH l x y", "BLPOP l 0", "LMPOP 1 l LEFT"}, {"LPUSH l x", "LTRIM l 0 2"},
		{"RPOPLPUSH l l"}, {"LMOVE l m LEFT RIGHT", "BLMOVE m l LEFT RIGHT 0"}, {"LPUSH l x", "LREM l -1 x"},
		{"LRANGE l 0 -1", "LINDEX l 1", "LPOS l b", "LLEN l", "LSET l 0 z"},
	} {
		assert.Zero(t, allocationsOf(t, "RPUSH l a b c; RPUSH m a", round...), round)
	}
}
