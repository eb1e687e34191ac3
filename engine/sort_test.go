package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSortEffectsAndEvents(t *testing.T) {
	r := newRig(t)
	r.replay("rpush l 2 3 1; mset w_1 b w_2 b w_3 a")
	r.wantEffects("sort l; sort l store d", "sort l store d")
	r.wantEffects("sort l by w_* alpha store d", "MULTI; DEL d; RPUSH d 3 2 1; EXEC")
	r.wantEvents("sort l store d; sort l by w_* store d; sort missing store d; sort missing store d", "sortstore d", "del d")
}

func TestSortGivesAScriptASetInAFixedOrder(t *testing.T) {
	r := newRig(t)
	r.do("sadd s d b e a c")
	var reply words
	c := Call{Args: splitArgs("sort s by nosort"), Session: &r.session, Reply: &reply, Origin: FromScript, Script: new(Script)}
	assert.NoError(t, r.Admit(&c))
	r.Execute(&c)
	assert.Equal(t, "*5 a b c d e", reply.String())
}

func TestSortPatternsNeedTheRightToReadEveryKey(t *testing.T) {
	r := newRig(t)
	r.options.ReadsAllKeys = func(*Call) bool { return false }
	r.do("rpush l 2 1")
	assert.Equal(t, "-"+string(errSortByDenied), r.do("sort l by secret_*"))
	assert.Equal(t, "-"+string(errSortGetDenied), r.do("sort_ro l get secret_*"))
	assert.Equal(t, "*2 2 1", r.do("sort l by nosort"))
}

func TestSortRefusesAResultThatGetMakesHuge(t *testing.T) {
	r := newRig(t)
	r.MaxString = 1000
	r.replay("rpush l 1 1; setrange v_1 400 x")
	assert.Equal(t, ":2", r.do("sort l get v_* store d"))
	assert.Equal(t, "-"+string(errSortTooLarge), r.do("sort l get v_* get v_* store d"))
	assert.Equal(t, ":2", r.do("llen d"))
}
