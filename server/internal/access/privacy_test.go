package access_test

import (
	"crypto/sha1"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const unknownScript = "-NOSCRIPT No matching script. Please use EVAL."

func shaOf(script string) string { return fmt.Sprintf("%x", sha1.Sum([]byte(script))) }

func listedScripts(c *testkit.Client) (names []string) {
	for _, row := range c.Do("SCRIPT", "STATS").Elems {
		names = append(names, row.Field("name").Text)
	}
	return names
}

func TestAConfinedUserSeesOnlyItsOwnScripts(t *testing.T) {
	const foreign, called, sent, loaded = "return 'secret'", "return 'deployed'", "return 1", "return 2"
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all ~cart:*"})
	operator, c, sameUser := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u"), testkit.DialAs(t, addr, "u")
	operator.Want("ACL SETUSER auditor on >pw +script %R~*", "+OK")
	operator.Do("EVAL", foreign, "0")
	operator.Do("SCRIPT", "LOAD", called)
	operator.Do("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('f', function() end)")
	operator.Do("FCALL", "f", "0")
	c.Do("EVALSHA", shaOf(called), "0")
	c.Do("EVAL", sent, "0")
	c.Do("EVALSHA", shaOf(sent), "0")
	c.Do("SCRIPT", "LOAD", loaded)

	assert.ElementsMatch(t, []string{"f", shaOf(called), shaOf(sent)}, listedScripts(sameUser))
	for _, script := range []string{foreign, called} {
		sameUser.Want("SCRIPT SHOW "+shaOf(script), unknownScript)
	}
	for _, script := range []string{sent, loaded} {
		sameUser.Want("SCRIPT SHOW "+shaOf(script), strconv.Quote(script))
	}
	for _, reader := range []*testkit.Client{operator, testkit.DialAs(t, addr, "auditor")} {
		assert.Len(t, listedScripts(reader), 4)
		reader.Want("SCRIPT SHOW "+shaOf(foreign), strconv.Quote(foreign))
	}
}

func TestReportsOfTransactionsHideAnotherUsersScripts(t *testing.T) {
	const script = "redis.call('INCR', KEYS[1]) redis.call('secret')"
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all ~cart:*"})
	operator, c := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u")
	operator.Want("CLIENT SETNAME billing", "+OK")
	operator.Do("EVAL", script, "1", "card")
	c.Want("WATCH cart:1", "+OK")
	operator.Do("EVAL", script, "1", "cart:1")
	c.Want("MULTI", "+OK")
	c.Want("EXEC", "nil-array")
	reports := func() string {
		return c.Do("TXN", "WHY").Raw + c.Do("TXN", "CONFLICTS").Raw + c.Do("TXN", "PARTIAL").Raw
	}
	assert.NotContains(t, reports(), shaOf(script))
	assert.NotContains(t, reports(), "secret")
	rows := c.Do("TXN", "PARTIAL").Elems
	assert.Equal(t, `"billing"`, rows[0].Field("client-name").String(), "it wrote a key of this user's")
	assert.Equal(t, "nil", rows[1].Field("client-name").String())
	assert.Equal(t, "secret", operator.Do("TXN", "PARTIAL").Elems[0].Field("command").Text)

	c.Do("SCRIPT", "LOAD", script)
	assert.Equal(t, 4, strings.Count(reports(), shaOf(script)))
}

func TestFunctionStatsHidesAnotherUsersArguments(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all ~cart:*", "busy-reply-threshold": "1"})
	operator, c := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u")
	operator.Do("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('spin', function() while true do end end)")
	for runner, want := range map[*testkit.Client]string{
		testkit.Dial(t, addr):        `["FCALL" "spin"]`,
		testkit.DialAs(t, addr, "u"): `["FCALL" "spin" "0" "secret"]`,
	} {
		runner.Send("FCALL", "spin", "0", "secret")
		testkit.Await(t, "the function is busy", func() bool { return c.Do("PING").Kind == '-' })
		assert.Equal(t, want, c.Do("FUNCTION", "STATS").Field("running_script").Field("command").String())
		assert.Contains(t, operator.Do("FUNCTION", "STATS").Raw, "secret")
		operator.Want("FUNCTION KILL", "+OK")
		runner.Read()
	}
}

func TestAWaiterThatLostItsPermissionTakesNothing(t *testing.T) {
	for _, test := range []struct{ wait, revoke, feed, check, want string }{
		{"BLPOP q 0", "resetkeys", "RPUSH q secret", "LLEN q", ":1"},
		{"BLMPOP 0 1 q LEFT", "-@list", "RPUSH q secret", "LLEN q", ":1"},
		{"BLMOVE q out LEFT LEFT 0", "resetkeys ~q", "RPUSH q secret", "EXISTS out", ":0"},
		{"BZPOPMIN q 0", "resetkeys %W~q", "ZADD q 1 secret", "ZCARD q", ":1"},
		{"XREAD BLOCK 0 STREAMS s $", "-xread", "XADD s * f secret", "XLEN s", ":1"},
		{"XREADGROUP GROUP g c BLOCK 0 STREAMS s >", "resetkeys", "XADD s * f secret", "XPENDING s g - + 9", "[]"},
	} {
		addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all ~*"})
		operator, c := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u")
		operator.Want("XGROUP CREATE s g $ MKSTREAM", "+OK")
		c.Send(testkit.Words(t, test.wait)...)
		operator.AwaitInfo("blocked_clients", "1")
		operator.Want("ACL SETUSER u "+test.revoke, "+OK")
		operator.Do(testkit.Words(t, test.feed)...)
		assert.Regexp(t, "^-NOPERM ", c.Read().String(), test.wait)
		operator.Want(test.check, test.want)
		assert.Len(t, operator.Do("ACL", "LOG").Elems, 1)
		c.Want("PING", "+PONG")
	}
}

func TestTheNextWaiterGetsWhatARefusedOneLeaves(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all ~*"})
	operator, first, second := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u"), testkit.Dial(t, addr)
	for i, c := range []*testkit.Client{first, second} {
		c.Send("BLPOP", "q", "0")
		operator.AwaitInfo("blocked_clients", strconv.Itoa(i+1))
	}
	operator.Want("ACL SETUSER u resetkeys", "+OK")
	operator.Want("RPUSH q job", ":1")
	assert.Equal(t, `["q" "job"]`, second.Read().String())
}

func TestABroadcastNamesOnlyKeysThatTheUserMayRead(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all ~a* %W~w (%R~b)"})
	operator, c := testkit.Dial(t, addr), testkit.DialResp3(t, addr)
	c.Want("AUTH u pw", "+OK")
	c.Want("CLIENT TRACKING on BCAST", "+OK")
	operator.Want("SET hidden 1", "+OK")
	operator.Want("MSET a1 1 b 1 hidden 1 w 1", "+OK")
	operator.Want("ACL SETUSER u resetkeys", "+OK")
	operator.Want("SET a1 2", "+OK")
	pushes, _ := testkit.PushesBefore(t, c, "PING")
	require.Len(t, pushes, 1)
	assert.Equal(t, `["a1" "b"]`, pushes[0].Field("invalidate").String())
}

func TestAMonitorThatLostItsPermissionIsDropped(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all"})
	operator, c := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u")
	c.Want("MONITOR", "+OK")
	operator.Want("ACL SETUSER u -get", "+OK")
	operator.Want("ECHO shown", `"shown"`)
	assert.Contains(t, c.Read().Text, "shown")
	operator.Want("ACL SETUSER u -@admin", "+OK")
	operator.Want("SET k secret", "+OK")
	assert.Empty(t, c.WantClosed())
}
