package engine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestDebugPopulate(t *testing.T) {
	r := newRig(t)
	r.do("RPUSH key:1 kept")
	r.wantEffects("DEBUG POPULATE 3", "MULTI; SET key:0 value:0; SET key:2 value:2; EXEC")
	r.wantEffects("DEBUG POPULATE 1 cut 3; DEBUG POPULATE 1 padded 9", "SET cut:0 val", "SET padded:0 value:0\x00\x00")
	for _, args := range []string{"-1", "1 p -1", "1 p 1 more", "1 p 999999999999", "999999999999"} {
		assert.Regexp(t, "^-ERR", r.do("DEBUG POPULATE "+args), args)
	}
	assert.Equal(t, ":5", r.do("DBSIZE"))
}

func TestDebugError(t *testing.T) { assert.Equal(t, "-ODD", newRig(t).do("DEBUG ERROR ODD")) }

func TestDebugPopulateIsOnlyForAdministrators(t *testing.T) {
	assert.Equal(t, []string{"admin", "dangerous", "slow"}, newRig(t).Lookup(splitArgs("debug populate")).ACLCategories())
}
