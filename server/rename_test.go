package server_test

import (
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestRenamedCommandsAnswerAsInRedis(t *testing.T) {
	var args []string
	for _, pair := range [][]string{
		{"get", "Fetch-1"}, {"FLUSHALL", ""}, {"config", "cfg"}, {"lolwut", ""}, {"exec", "commit"},
		{"incr", "tmp"}, {"decr", "incr"}, {"tmp", "decr"},
	} {
		args = append(append(args, "--rename-command"), pair...)
	}
	addr, _ := testkit.RunProgram(t, args...)
	ours, theirs := testkit.Dial(t, addr), testkit.Dial(t, testkit.Redis(t, args...))
	for line := range strings.Lines(`SET k 5
		GET k
		FETCH-1 k
		fetch-1
		FLUSHALL
		"" k
		TMP k
		INCR k
		CONFIG GET port
		CFG GET timeout
		CFG NOSUCH
		MULTI
		DECR k
		COMMIT
		EVAL "return redis.call('fetch-1', 'k')" 0
		EVAL "return {redis.pcall('get', 'k').err, redis.pcall('flushall').err}" 0
		COMMAND INFO get flushall config|get
		COMMAND LIST FILTERBY PATTERN flush*
		COMMAND LIST FILTERBY PATTERN get
		COMMAND GETKEYS fetch-1 k
		COMMAND GETKEYS get k
		ACL SETUSER u on nopass ~* +get +flushall +config|get
		ACL SETUSER u +fetch-1
		ACL DRYRUN u fetch-1 k
		ACL DRYRUN u get k
		AUTH u x
		FETCH-1 k
		CFG SET timeout 1
		AUTH default x`) {
		words := testkit.Words(t, strings.TrimSpace(line))
		assert.Equal(t, theirs.Do(words...).String(), ours.Do(words...).String(), line)
	}
	assert.Equal(t, "config|get", ours.Do("COMMAND", "INFO", "cfg|get").Elems[0].Elems[0].Text)
}

func TestTheLogAndReplicasGetRealNames(t *testing.T) {
	const renames = `set put del "" incr tmp decr incr tmp decr xgroup xg`
	s := testkit.NewSaver(t, testkit.Logged("always", "rename-command", renames)...)
	plain, renamed := s.NewReplica(), s.NewReplica("rename-command", renames)
	s.Run("PUT a 10", "INCR a", "PUT gone 1", "PEXPIRE gone -1", "XG CREATE s g $ MKSTREAM",
		"MULTI", "PUT b 1", "EXEC", `EVAL "redis.call('put', 'c', 1)" 0`)
	for _, other := range []*testkit.Saver{plain, renamed} {
		other.AwaitSync(s.Client)
	}
	for _, other := range []*testkit.Saver{plain, renamed, s.AfterCrash(testkit.Logged("always")...), s.AfterCrash(testkit.Logged("always", "rename-command", renames)...)} {
		other.Want("MGET a b c gone", `["9" "1" "1" nil]`)
		other.Want("TYPE s", "+stream")
	}
}

func TestARedisWithTheSameRenamesCanBeFollowed(t *testing.T) {
	addr := testkit.Redis(t, "--rename-command", "set", "put", "--repl-diskless-sync-delay", "0")
	primary := testkit.Dial(t, addr)
	s := testkit.NewSaver(t, testkit.Logged("always", "rename-command", "set put")...)
	s.Follow(addr)
	s.AwaitSync(primary)
	primary.Want("PUT k v", "+OK")
	s.AwaitSync(primary)
	s.Want("GET k", `"v"`)
	assert.Equal(t, "1", primary.Info("sync_full"), "a command that the replica can't apply would bring another")
}

func TestPasswordsStayHiddenUnderNewNames(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"rename-command": "auth open config cfg", "slowlog-log-slower-than": "0"}))
	for _, line := range []string{"OPEN u sesame", "CFG SET masterauth sesame", "ACL DRYRUN default open sesame"} {
		c.Do(testkit.Words(t, line)...)
	}
	shown := c.Do("SLOWLOG", "GET").String()
	assert.Equal(t, 4, strings.Count(shown, "(redacted)"), shown)
	assert.NotContains(t, shown, "sesame")
}

func TestRewriteKeepsRenames(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("redis.conf", []byte("rename-command FLUSHDB ''\n"), 0o600))
	for _, more := range [][]string{{"--rename-command", "KEYS", ""}, {"--rename-command", "KEYS", ""}, nil} {
		addr, stop := testkit.RunProgram(t, append([]string{"redis.conf"}, more...)...)
		c := testkit.Dial(t, addr)
		c.Want("COMMAND INFO flushdb keys", "[nil nil]")
		c.Want("CONFIG REWRITE", "+OK")
		assert.Equal(t, 2, strings.Count(testkit.TextOf("redis.conf"), "rename-command"))
		stop()
	}
}

func TestAllBadLinesAreReportedAtOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("users.acl", []byte("user a +nosuch\nuser b on\nusr c\nuser d ~x -@nosuch\n"), 0o600))
	const named = "user a +nosuch\nuser b >sesame <other\nuser b on\nrename-command nosuch sesame\nrename-command get set\n"
	for text, places := range map[string]string{
		named:                          "conf:1 conf:2 conf:3 conf:4 conf:5",
		named + "port x\nnosuch 1":     "conf:1 conf:2 conf:3 conf:4 conf:5 conf:6 conf:7",
		"aclfile users.acl\ntimeout x": "conf:2 acl:1 acl:3 acl:4",
	} {
		require.NoError(t, os.WriteFile("redis.conf", []byte(text), 0o600))
		err := server.Run(t.Context(), []string{"redis.conf", "--port", "0"}, io.Discard)
		for place := range strings.FieldsSeq(places) {
			require.ErrorContains(t, err, place+": ")
		}
		assert.Len(t, strings.Split(err.Error(), "\n"), len(strings.Fields(places)))
		assert.NotContains(t, err.Error(), "sesame")
	}
}
