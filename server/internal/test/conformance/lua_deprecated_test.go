package conformance

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// These need a setting that is fixed at the start, so they can't be a transcript.
func TestDeprecatedLuaAPI(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"lua-enable-deprecated-api": "yes"}))
	for _, step := range []struct{ script, want string }{
		{
			"local p = newproxy(true) getmetatable(p).__len = function() return 3 end getmetatable(p).__index = {a = 1} local q = newproxy(p) return {#q, q.a, type(q), pcall(newproxy, {})}",
			`[:3 :1 "userdata" nil "bad argument #1 to '?' (boolean or proxy expected)"]`,
		},
		{
			"local function f() return x end setfenv(f, {x = 5}) return {f(), getfenv(f).x, getfenv() == _G, getfenv(0) == _G, getfenv(type) == _G}",
			`[:5 :5 :1 :1 :1]`,
		},
		{
			"local call = redis.call setfenv(1, {redis = {call = function() return 'mine' end}, KEYS = {'k'}}) y = 1 return {redis.call('PING'), KEYS[1], y, call('PING')}",
			`["mine" "k" :1 +PONG]`,
		},
		{
			"setfenv(0, {x = 'thread'}) return {loadstring('return x')(), type(type)}",
			`["thread" "function"]`,
		},
		{
			"return {pcall(setfenv, type, {})}",
			`[nil "'setfenv' cannot change environment of given object"]`,
		},
		{
			"return {pcall(getfenv, 9)}",
			`[nil "bad argument #1 to '?' (invalid level)"]`,
		},
		{
			"local function f() return getfenv(2) end local function g() return f() end return {pcall(g)}",
			`[nil "user_script:1: no function environment for tail call at level 2"]`,
		},
	} {
		assert.Equal(t, step.want, c.Do("EVAL", step.script, "0").String(), step.script)
	}
}
