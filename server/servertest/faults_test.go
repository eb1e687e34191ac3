package servertest_test

import (
	"bufio"
	"io"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

// onEachTransport uses one event loop, so that a wait which held up its loop would hold up every client.
func onEachTransport(t *testing.T, test func(t *testing.T, s *servertest.Server, c *testkit.Client)) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		s := servertest.Start(t, settings, testkit.Settings{"io-threads": "1"})
		test(t, s, testkit.Dial(t, s.Addr()))
	})
}

func start(t *testing.T, settings ...map[string]string) (*servertest.Server, *testkit.Client) {
	s := servertest.Start(t, settings...)
	return s, testkit.Dial(t, s.Addr())
}

// queue opens a transaction, after a WATCH unless that is empty.
func queue(c *testkit.Client, watched string, commands ...string) {
	if watched != "" {
		c.Want("WATCH "+watched, "+OK")
	}
	c.Want("MULTI", "+OK")
	for _, command := range commands {
		c.Want(command, "+QUEUED")
	}
}

func TestLostExecsChangeNothingAndAreExplained(t *testing.T) {
	s, c := start(t)
	bystander := testkit.Dial(t, s.Addr())
	queue(bystander, "a", "GET a")
	s.LoseExecs(2)
	for range 2 {
		queue(c, "a b", "INCR a")
		c.Want("EXEC", "nil-array")
	}
	c.Want("TXN WHY", `["cause" "forced" "key" "a" "db" :0 "command" nil "script" nil "error" nil `+
		`"client-id" nil "client-addr" nil "client-name" nil "time-ms" :`+strconv.FormatInt(s.Now().UnixMilli(), 10)+`]`)
	c.Want("TXN CONFLICTS", `[["key" "a" "db" :0 "aborts" :2 "last-command" nil "last-script" nil]]`)
	require.Equal(t, "2", c.Info("txn_aborted_watch"))
	require.Equal(t, "0", c.Info("rdb_changes_since_last_save"))
	bystander.Want("EXEC", "[nil]")
	queue(c, "a", "INCR a")
	c.Want("EXEC", "[:1]")
}

func TestWhichExecsCountAsLost(t *testing.T) {
	s, c := start(t)
	s.LoseExecs(3)
	queue(c, "", "INCR n")
	c.Want("EXEC", "[:1]")
	queue(c, "", "INCR n")
	c.Want("EXEC IFEQ n 1", "[:2]")
	c.Want("WATCH n", "+OK")
	c.Want("EXEC", "-ERR EXEC without MULTI")
	queue(c, "n")
	c.Want("INCR", "-ERR wrong number of arguments for 'incr' command")
	c.Want("EXEC", "-EXECABORT Transaction discarded because of previous errors.")

	loses := func(exec, cause string) {
		c.Want(exec, "nil-array")
		require.Equal(t, cause, c.Do("TXN", "WHY").Field("cause").Text)
	}
	queue(c, "n", "INCR n")
	loses("EXEC IFEQ n 2", "forced")
	queue(c, "n", "INCR n")
	s.Do("PEXPIRE", "n", "1")
	loses("EXEC", "write")
	queue(c, "n", "INCR n")
	s.Advance(time.Second)
	loses("EXEC", "expiry")
	queue(c, "n", "INCR n")
	c.Want("EXEC", "[:1]")

	s.LoseExecs(9)
	s.LoseExecs(0)
	queue(c, "n", "INCR n")
	c.Want("EXEC", "[:2]")
}

func TestBeforeExecMakesARealConflict(t *testing.T) {
	onEachTransport(t, func(t *testing.T, s *servertest.Server, c *testkit.Client) {
		rival := testkit.Dial(t, s.Addr())
		rival.Want("CLIENT SETNAME rival", "+OK")
		s.BeforeExec(func() { rival.Want("SET n 10", "+OK") })
		s.BeforeExec(func() { s.Do("SET", "n", "20") })
		s.BeforeExec(func() { s.Do("SET", "n", "30") })
		s.BeforeExec(func() { s.Do("SET", "other", "1") })
		queue(c, "", "INCR n")
		c.Want("EXEC", "[:1]")
		for _, writer := range []string{"rival", "servertest"} {
			queue(c, "n", "INCR n")
			c.Want("EXEC", "nil-array")
			require.Equal(t, writer, c.Do("TXN", "WHY").Field("client-name").Text)
		}
		queue(c, "", "INCR n")
		c.Want("EXEC IFEQ n 20", "nil-array")

		c.Write("WATCH n\r\nGET other\r\nMULTI\r\nINCR n\r\nEXEC\r\nGET other\r\n")
		for _, want := range []string{"+OK", "nil", "+OK", "+QUEUED", "[:31]", `"1"`} {
			require.Equal(t, want, c.Read().String())
		}
	})
}

func TestTheFunctionsOwnTransactionsUseUpNoFault(t *testing.T) {
	onEachTransport(t, func(t *testing.T, s *servertest.Server, c *testkit.Client) {
		rival := testkit.Dial(t, s.Addr())
		s.LoseExecs(1)
		s.FailCommand("ERR no", "INCR")
		for _, reply := range []string{"[:1]", "[:2]"} {
			s.BeforeExec(func() {
				queue(rival, "m", "INCR m")
				rival.Want("EXEC", reply)
				rival.Want("CLIENT UNPAUSE", "+OK") // which wakes all that wait at the gate
				rival.Want("EXISTS ran", ":0")
			})
		}
		queue(c, "n", "INCR n")
		c.Want("EXEC", "nil-array")
		queue(c, "n", "INCR n", "SET ran 1")
		c.Want("EXEC", "[-ERR no +OK]")
	})
}

func TestTheFunctionMayBringOtherFaults(t *testing.T) {
	onEachTransport(t, func(t *testing.T, s *servertest.Server, c *testkit.Client) {
		s.BeforeExec(func() { s.SetOutage("LOADING wait") })
		queue(c, "n", "INCR n")
		c.Want("EXEC", "-EXECABORT Transaction discarded because of: LOADING wait")
		s.SetOutage("")

		s.BeforeExec(s.Restart)
		queue(c, "n", "INCR n")
		c.Send("EXEC")
		require.Empty(t, c.WantClosed())
		require.True(t, s.Do("GET", "n").IsNil())
	})
}

func TestAClientMayLeaveWhileItsExecWaits(t *testing.T) {
	onEachTransport(t, func(t *testing.T, s *servertest.Server, c *testkit.Client) {
		other, done := testkit.Dial(t, s.Addr()), make(chan struct{})
		s.BeforeExec(func() {
			defer close(done)
			c.Conn.Close()
			other.AwaitInfo("connected_clients", "1")
		})
		queue(c, "n", "INCR n")
		c.Send("EXEC")
		<-done
		other.Want("GET n", "nil")
	})
}

func TestAFailedCommandInATransaction(t *testing.T) {
	s, c := start(t)
	s.FailCommand("OOM no room", "incrby", "to")
	s.FailCommand("ERR two\r\nlines", "XGROUP", "create", "s")
	c.Want("INCRBY to 1", ":1")
	require.Equal(t, int64(2), s.Do("EVAL", "return redis.call('INCRBY', 'to', 1)", "0").Int())

	queue(c, "", "INCRBY from -30", "INCRBY to 30", "INCRBY to 5", "XGROUP CREATE s g $ MKSTREAM")
	c.Want("EXEC", "[:-30 -OOM no room :7 -ERR two  lines]")
	partial := c.Do("TXN", "PARTIAL").Elems[0]
	require.Equal(t, ":2", partial.Field("position").String())
	require.Equal(t, "OOM no room", partial.Field("error").Text)
	require.Equal(t, `["from" "to"]`, partial.Field("keys").String())
	require.Equal(t, "count=1", c.Info("errorstat_OOM"))
}

func TestAFailedCommandInAScript(t *testing.T) {
	s, c := start(t)
	s.FailCommand("OOM no room", "RPUSH")
	reply := c.Do("EVAL", "redis.call('INCR', 'n')\nredis.call('RPUSH', 'l', 1)\nredis.call('INCR', 'n')", "0")
	require.Regexp(t, `^-OOM no room script: \w+, on @user_script:2\.$`, reply.String())
	require.Equal(t, `["1" nil]`, s.Do("MGET", "n", "l").String())
	partial := c.Do("TXN", "PARTIAL").Elems[0]
	require.Equal(t, "rpush", partial.Field("command").Text)
	require.Equal(t, ":2", partial.Field("line").String())

	s.FailCommand("OOM no room", "RPUSH")
	s.Do("FUNCTION", "LOAD", `#!lua name=l
		redis.register_function('f', function() return {redis.pcall('RPUSH', 'l', 1).err, redis.pcall('RPUSH', 'l', 1)} end)`)
	c.Want("FCALL f 0", `["OOM no room" :1]`)
}

func TestOutage(t *testing.T) {
	onEachTransport(t, func(t *testing.T, s *servertest.Server, c *testkit.Client) {
		watcher, queuer, late := testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr())
		watcher.Want("WATCH k", "+OK")
		queue(queuer, "", "DEL k")
		s.SetOutage("LOADING wait")
		for _, command := range []string{"PING", "HELLO 3", "GET k", "EVAL return 0", "MULTI", "SET k 1"} {
			c.Want(command, "-LOADING wait")
		}
		c.Want("EXEC", "-EXECABORT Transaction discarded because of: LOADING wait")
		testkit.Dial(t, s.Addr()).Want("PING", "-LOADING wait")
		watcher.Want("UNWATCH", "-LOADING wait")
		queuer.Want("DISCARD", "-LOADING wait")
		queuer.Want("UNSUBSCRIBE", `["unsubscribe" nil :0]`)
		queuer.Want("PING", "+PONG")
		queuer.Want("PING", "-LOADING wait")
		late.Want("MULTI", "-LOADING wait")
		require.Equal(t, "OK", s.Do("EVAL", "return redis.call('SET', 'k', 'v')", "0").Text())

		s.SetOutage("")
		require.Empty(t, late.WantClosed(), "the rest of its transaction would run as lone commands")
		c.Want("GET k", `"v"`)
		queuer.Want("GET k", `"v"`)
		queue(watcher, "", "GET k")
		watcher.Want("EXEC", `["v"]`)
	})
}

func TestRestartAmongBusyClientsKeepsEveryAcknowledgedUnitWhole(t *testing.T) {
	onEachTransport(t, func(t *testing.T, s *servertest.Server, _ *testkit.Client) {
		transaction := "WATCH a\r\nMULTI\r\nDECR a\r\nINCR b\r\nEXEC\r\n"
		script := testkit.Encode("EVAL", "redis.call('DECR', 'a') for i = 1, 1e4 do end return {0, redis.call('INCR', 'b')}", "0")
		s.Do("MSET", "a", "0", "b", "0")
		for range 5 {
			var clients sync.WaitGroup
			heard := make([]int, 3)
			for i, request := range []string{transaction, transaction, script} {
				conn := testkit.Dial(t, s.Addr()).Conn
				clients.Go(func() {
					for in := bufio.NewReader(conn); ; {
						_, _ = io.WriteString(conn, request) // the read fails too
						reply, err := testkit.ReadReply(in)
						for err == nil && reply.Kind == '+' {
							reply, err = testkit.ReadReply(in)
						}
						if err != nil {
							return
						} else if len(reply.Elems) == 2 {
							heard[i], _ = strconv.Atoi(reply.Elems[1].Text)
						}
					}
				})
			}
			busy := make(chan struct{})
			s.LoseExecs(2)
			s.BeforeExec(func() { s.BeforeExec(func() { close(busy) }) })
			<-busy
			s.Restart()
			clients.Wait()
			moved := s.Do("GET", "b").Int()
			require.Equal(t, -moved, s.Do("GET", "a").Int())
			require.GreaterOrEqual(t, int(moved), slices.Max(heard))
		}
	})
}
