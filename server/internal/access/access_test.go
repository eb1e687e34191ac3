package access_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestDeletedUserLosesItsConnections(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["user"] = "u on >pw +@all ~*"
		addr := testkit.Tandem(t, settings)
		operator, queuer, waiter, self := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u"), testkit.DialAs(t, addr, "u"), testkit.DialAs(t, addr, "u")
		queuer.Want("MULTI", "+OK")
		queuer.Want("SET a 1", "+QUEUED")
		waiter.Send("BLPOP", "list", "0")
		operator.AwaitInfo("blocked_clients", "1")

		self.Write("ACL DELUSER u\r\nSET a 2\r\n")
		assert.Equal(t, ":1\r\n", self.WantClosed())
		operator.Want("RPUSH list kept", ":1")
		assert.Empty(t, queuer.WantClosed()+waiter.WantClosed())
		operator.Want("EXISTS a list", ":1")
	})
}

func TestSubscriberWhoLosesAChannelIsDropped(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all &news.* &sport.*"})
	operator, keeper := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u")
	keeper.Want("PSUBSCRIBE news.a*", "-NOPERM this user has no permissions to access one of the channels used as arguments")
	keeper.Want("SUBSCRIBE news.1", `["subscribe" "news.1" :1]`)
	var losers []*testkit.Client
	for _, line := range []string{"SUBSCRIBE sport.1", "PSUBSCRIBE sport.*", "SSUBSCRIBE sport.1"} {
		c := testkit.DialAs(t, addr, "u")
		require.Len(t, c.Do(testkit.Words(t, line)...).Elems, 3)
		losers = append(losers, c)
	}
	operator.Want("ACL SETUSER u resetchannels (&news.?)", "+OK")
	operator.Do("PUBLISH", "sport.1", "secret")
	for _, c := range losers {
		assert.Empty(t, c.WantClosed())
	}
	operator.Want("PUBLISH news.1 hello", ":1")
	assert.Equal(t, `["message" "news.1" "hello"]`, keeper.Read().String())
}

func TestDisabledDefaultUserNeedsAuth(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all"})
	testkit.DialAs(t, addr, "u").Want("ACL SETUSER default off", "+OK")
	c := testkit.Dial(t, addr)
	c.Want("PING", "-NOAUTH Authentication required.")
	c.Want("AUTH default x", "-WRONGPASS invalid username-password pair or user is disabled.")
}

func TestACLLog(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all -incr ~a"})
	operator, c := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u")
	for _, line := range []string{"AUTH u sesame", "INCR a", "INCR a", `EVAL "redis.call('get', 'b')" 0`, "MULTI", "GET c", "DISCARD", "MULTI", "GET a"} {
		c.Do(testkit.Words(t, line)...)
	}
	operator.Want("ACL SETUSER u -get", "+OK")
	c.Do("EXEC")

	log := operator.Do("ACL", "LOG")
	var entries []string
	for _, e := range log.Elems {
		entries = append(entries, fmt.Sprint(e.Field("count"), e.Field("reason"), e.Field("context"), e.Field("object"), e.Field("username")))
		assert.Contains(t, e.Field("client-info").Text, "addr="+c.Conn.LocalAddr().String())
	}
	assert.Equal(t, []string{
		`:1 "command" "multi" "get" "u"`, `:1 "key" "multi" "c" "u"`, `:1 "key" "lua" "b" "u"`,
		`:2 "command" "toplevel" "incr" "u"`, `:1 "auth" "toplevel" "AUTH" "u"`,
	}, entries)
	assert.NotContains(t, log.Raw, "sesame")
	assert.Len(t, operator.Do("ACL", "LOG", "2").Elems, 2)
}

func TestGenPass(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	assert.Regexp(t, `^[0-9a-f]{64}$`, c.Do("ACL", "GENPASS").Text)
	assert.Regexp(t, `^[0-9a-f]{3}$`, c.Do("ACL", "GENPASS", "9").Text)
	assert.NotEqual(t, c.Do("ACL", "GENPASS").Text, c.Do("ACL", "GENPASS").Text)
}

func TestReportsHideKeysThatTheUserMayNotRead(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all %W~hidden ~shown"})
	operator, c := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u")
	for _, key := range []string{"shown", "hidden"} {
		c.Want("WATCH "+key, "+OK")
		operator.Want("SET "+key+" 1", "+OK")
		c.Want("MULTI", "+OK")
		c.Want("EXEC", "nil-array")
	}
	assert.Equal(t, "nil", c.Do("TXN", "WHY").Field("key").String())
	conflicts := c.Do("TXN", "CONFLICTS")
	require.Len(t, conflicts.Elems, 1)
	assert.Equal(t, "shown", conflicts.Elems[0].Field("key").Text)
	assert.Len(t, operator.Do("TXN", "CONFLICTS").Elems, 2)
}

func TestPartialReportHidesWhatErrorsQuote(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"user": "u on >pw +@all ~shown"})
	operator, c := testkit.Dial(t, addr), testkit.DialAs(t, addr, "u")
	latestError := func(reader *testkit.Client) string {
		return reader.Do("TXN", "PARTIAL").Elems[0].Field("error").String()
	}
	fail := func(writer *testkit.Client, failing string) {
		for _, line := range []string{"MULTI", "SET shown 1", failing, "EXEC"} {
			writer.Do(testkit.Words(t, line)...)
		}
	}
	for _, line := range []string{"XREADGROUP GROUP g c STREAMS hidden >", `EVAL "error(KEYS[1])" 1 hidden`} {
		fail(operator, line)
		assert.Contains(t, latestError(operator), "hidden")
		assert.Equal(t, "nil", latestError(c))
	}
	fail(c, "LPOP shown")
	assert.Contains(t, latestError(c), "WRONGTYPE")
	for _, line := range []string{"ACL SETUSER v sesame", "HELLO 2 sesame", "CONFIG SET sesame requirepass"} {
		fail(operator, line)
		assert.Equal(t, `"ERR"`, latestError(operator))
	}
}

func TestACLFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "users.acl")
	require.NoError(t, os.WriteFile(path, []byte("\ufeff# People\r\nuser\tu on >pw +get +pfcount -memory|doctor +module|list (+set ~a)\r\n"), 0o600))
	settings := testkit.Settings{"dir": dir, "aclfile": "users.acl", "requirepass": "pw"}
	addr := testkit.Tandem(t, settings)
	testkit.Dial(t, addr).Want("PING", "-NOAUTH Authentication required.")
	operator, c := testkit.DialAs(t, addr, "default"), testkit.DialAs(t, addr, "u")
	c.Want("SET a 1", "+OK")

	operator.Want("ACL SETUSER v on >pw", "+OK")
	users := operator.Do("ACL", "LIST").String()
	require.NoError(t, os.WriteFile(path, []byte("user w on\nuser x +gte"), 0o600))
	operator.Want("ACL LOAD", "-ERR "+path+`:2: rule "+gte": Unknown command or category name in ACL. The users are unchanged`)
	c.Want("SET a 2", "+OK")

	operator.Want("ACL SAVE", "+OK")
	operator.Want("ACL SETUSER unsaved", "+OK")
	operator.Want("ACL LOAD", "+OK")
	operator.Want("ACL LIST", users)
	assert.Empty(t, c.WantClosed())

	settings["user"] = "y"
	_, err := server.Start(server.Config{Settings: settings})
	assert.ErrorContains(t, err, "users are defined both here and by aclfile")
}

func TestARepeatedRefusalKeepsItsIDAndFirstTime(t *testing.T) {
	s := testkit.NewSaver(t)
	refuse := func(user string) string {
		s.Do("AUTH", user, "pw")
		entry := s.Do("ACL", "LOG", "1").Elems[0]
		return entry.Field("entry-id").Text + " " + entry.Field("timestamp-created").Text + " " + entry.Field("timestamp-last-updated").Text
	}
	start := s.Millis.Load()
	assert.Equal(t, fmt.Sprint(0, start, start), refuse("a"))
	assert.Equal(t, fmt.Sprint(1, start, start), refuse("b"))
	s.Advance(time.Second)
	assert.Equal(t, fmt.Sprint(0, start, start+1000), refuse("a"))
	s.Run("ACL LOG RESET")
	assert.Equal(t, fmt.Sprint(2, start+1000, start+1000), refuse("a"))
	assert.Equal(t, "4", s.Info("acl_access_denied_auth"))
}
