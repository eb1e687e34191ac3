package server_test

import (
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

func TestClientListDescribesEachConnection(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	operator, worker, listener := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.DialResp3(t, addr)
	id := worker.Do("CLIENT", "ID").Text
	worker.Want("CLIENT SETINFO LIB-NAME \"a b\"", "-ERR LIB-NAME cannot contain spaces, newlines or special characters.")
	worker.Want("CLIENT SETINFO lib-size 1", "-ERR Unrecognized option 'lib-size'")
	for _, line := range []string{"CLIENT SETNAME w", "CLIENT SETINFO LIB-NAME lib", "CLIENT SETINFO lib-ver 1.2", "WATCH k", "SET k 1", "SELECT 3", "MULTI"} {
		worker.Want(line, "+OK")
	}
	worker.Want("GET k", "+QUEUED")
	listener.Do("PSUBSCRIBE", "*")

	require.Regexp(t, `^id=`+id+` addr=`+worker.Conn.LocalAddr().String()+` laddr=`+addr+` fd=-1 name=w age=\d+ idle=\d+ flags=xd db=3 `+
		`sub=0 psub=0 ssub=0 multi=1 .* cmd=get user=default redir=-1 resp=2 lib-name=lib lib-ver=1.2\n$`, operator.Do("CLIENT", "LIST", "ID", id).Text)
	require.Regexp(t, `^id=.* flags=P db=0 sub=0 psub=1 .* resp=3 .*\n$`, operator.Do("CLIENT", "LIST", "TYPE", "pubsub").Text)
	require.Equal(t, 3, strings.Count(operator.Do("CLIENT", "LIST").Text, "\n"))

	library := redis.NewClient(&redis.Options{Addr: addr, ClientName: "parsed"})
	defer library.Close()
	info, err := library.ClientInfo(t.Context()).Result()
	require.NoError(t, err)
	require.Equal(t, "parsed", info.Name)
}

func TestClientKill(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		operator, byAddr, blocked, byUser := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.Dial(t, addr)
		operator.Want("ACL SETUSER u on nopass", "+OK")
		byUser.Want("AUTH u x", "+OK")
		blocked.Send("BLPOP", "list", "0")
		operator.AwaitInfo("blocked_clients", "1")

		operator.Want("CLIENT KILL "+byAddr.Conn.LocalAddr().String(), "+OK")
		operator.Want("CLIENT KILL USER u LADDR "+addr, ":1")
		operator.Write("MULTI\r\nCLIENT KILL TYPE normal\r\nCLIENT KILL TYPE normal\r\nRPUSH list a\r\nEXEC\r\nLLEN list\r\n")
		testkit.WantNext(t, operator, "+OK", "+QUEUED", "+QUEUED", "+QUEUED", "[:1 :0 :1]", ":1")
		for _, killed := range []*testkit.Client{byAddr, blocked, byUser} {
			require.Empty(t, killed.WantClosed())
		}
		operator.Write("CLIENT KILL SKIPME no\r\nPING\r\n")
		require.Equal(t, ":1\r\n", operator.WantClosed())
	})
}

func TestClientUnblock(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	operator, c := testkit.Dial(t, addr), testkit.Dial(t, addr)
	id := c.Do("CLIENT", "ID").Text
	for reason, reply := range map[string]string{"": "nil-array", "ERROR": "-UNBLOCKED client unblocked via CLIENT UNBLOCK"} {
		operator.Want("CLIENT UNBLOCK "+id, ":0")
		c.Send("BLPOP", "list", "0")
		operator.AwaitInfo("blocked_clients", "1")
		operator.Want("CLIENT UNBLOCK "+id+" "+reason, ":1")
		testkit.WantNext(t, c, reply)
	}
}

func TestClientReply(t *testing.T) {
	c := testkit.DialResp3(t, testkit.Tandem(t, nil))
	for _, step := range []struct {
		lines   string
		replies []string
	}{
		{"CLIENT REPLY SKIP; INCR n; INCR n", []string{":2"}},
		{"CLIENT REPLY SKIP; BLPOP list 0.001; INCR n", []string{":3"}},
		{"CLIENT REPLY OFF; NOPE; CLIENT REPLY SKIP; INCR n; INCR n; CLIENT REPLY ON", []string{"+OK"}},
		{"CLIENT REPLY OFF; SUBSCRIBE a; PUBLISH a m; RESET", []string{`>["subscribe" "a" :1]`, `>["message" "a" "m"]`, "+RESET"}},
		{"MULTI; CLIENT REPLY SKIP; INCR n; EXEC; INCR n; INCR n", []string{"+OK", "+QUEUED", "+QUEUED", "[+OK :6]", ":8"}},
	} {
		c.Write(strings.ReplaceAll(step.lines, "; ", "\r\n") + "\r\n")
		testkit.WantNext(t, c, step.replies...)
	}
}

func TestPauseOfWrites(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		s := servertest.Start(t, settings)
		operator := testkit.Dial(t, s.Addr())
		operator.Want("SET old 1 PX 10", "+OK")
		writer, leaver, transaction, script := testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr())
		id := writer.Do("CLIENT", "ID").Text
		transaction.Want("MULTI", "+OK")
		transaction.Want("INCR b", "+QUEUED")

		operator.Want("CLIENT PAUSE 9223372036854775807 WRITE", "+OK")
		operator.Want("CLIENT PAUSE 0 WRITE", "+OK")
		s.Advance(time.Second)
		writer.Write("PING\r\nINCR a\r\nINCR a\r\n")
		leaver.Send("INCR", "never")
		transaction.Send("EXEC")
		script.Send("EVAL", "return 1", "0")
		testkit.WantNext(t, writer, "+PONG")
		operator.AwaitInfo("blocked_clients", "4")
		leaver.Conn.Close()
		operator.AwaitInfo("blocked_clients", "3")
		operator.Want("CLIENT UNBLOCK "+id, ":0")
		operator.Want("MGET old a b", "[nil nil nil]")
		operator.Want(`EVAL_RO "return redis.call('dbsize')" 0`, ":1")

		operator.Want("CLIENT UNPAUSE", "+OK")
		testkit.WantNext(t, writer, ":1", ":2")
		testkit.WantNext(t, transaction, "[:1]")
		testkit.WantNext(t, script, ":1")
		operator.AwaitInfo("expired_keys", "1")
		operator.Want("EXISTS never", ":0")
	})
}

func TestPauseOfEverythingEndsByItself(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	const length = 50 * time.Millisecond
	started := time.Now()
	c.Want("CLIENT PAUSE 50", "+OK")
	c.Want("PING", "+PONG")
	require.GreaterOrEqual(t, time.Since(started), length)
}

func TestNoTouchLeavesIdleTimesAlone(t *testing.T) {
	s := testkit.NewSaver(t)
	s.Run("SET k v", "CLIENT NO-TOUCH ON")
	require.Contains(t, s.Do("CLIENT", "INFO").Text, " flags=T ")
	for _, use := range [][]string{{"TOUCH k"}, {`EVAL "redis.call('touch', 'k')" 0`}, {"RESET", "GET k"}} {
		s.Advance(5 * time.Second)
		s.Run("GET k", "APPEND k v", `EVAL "redis.call('get', 'k')" 0`)
		s.Want("OBJECT IDLETIME k", ":5")
		s.Run(use...)
		s.Want("OBJECT IDLETIME k", ":0")
	}
}

func TestKillByAge(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	old, c := testkit.Dial(t, addr), testkit.Dial(t, addr)
	old.Want("CLIENT KILL MAXAGE 0", "-ERR maxage should be greater than 0")
	c.Want("CLIENT KILL MAXAGE 1000", ":0")
	testkit.Await(t, "a second has passed", func() bool { return c.Do("CLIENT", "KILL", "MAXAGE", "1").Text == "1" })
	old.WantClosed()
}

func TestAFailedHelloChangesNothing(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	c.Want("ACL SETUSER u on >pw +@all", "+OK")
	for _, line := range []string{`HELLO 3 AUTH u pw SETNAME "a b"`, "HELLO 3 AUTH u pw NOSUCH", "HELLO 3 SETNAME a AUTH u wrong", "HELLO 3 AUTH u pw AUTH u wrong"} {
		require.EqualValues(t, '-', c.Do(testkit.Words(t, line)...).Kind, line)
		require.Regexp(t, " name= .* user=default .* resp=2 ", c.Do("CLIENT", "INFO").Text, line)
	}
}
