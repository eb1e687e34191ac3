package server_test

import (
	"maps"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// logged returns the settings of a server with a log, as names and values by turns.
func logged(policy string, more ...string) []string {
	return append([]string{"appendonly", "yes", "appendfsync", policy}, more...)
}

func eachLogger(t *testing.T, settings []string, test func(t *testing.T, s *saver)) {
	testkit.EachTransport(t, func(t *testing.T, chosen testkit.Settings) {
		test(t, newSaver(t, append([]string{"transport", chosen["transport"]}, settings...)...))
	})
}

func (s *saver) logPath(file string) string {
	return filepath.Join(s.dir, "appendonlydir", "appendonly.aof."+file)
}

func (s *saver) dial() *testkit.Client { return testkit.Dial(s.t, s.server.Addr()) }

func (s *saver) awaitRewrite() {
	s.t.Helper()
	testkit.Await(s.t, "no rewrite runs or is due", func() bool {
		info := s.Do("INFO", "persistence").Text
		return strings.Contains(info, "aof_rewrite_in_progress:0") && strings.Contains(info, "aof_rewrite_scheduled:0")
	})
}

// restart starts a second server with a log on what a crash would leave now.
func (s *saver) restart(loss disktest.Loss, settings ...string) *saver {
	s.t.Helper()
	next, err := startSaver(s.t, s.fs.Crash(loss), s.dir, logged("always", settings...)...)
	require.NoError(s.t, err)
	return next
}

// stall holds all operations of a kind on the files with a suffix until release is called. Reached waits for the first.
func (s *saver) stall(kind, suffix string) (reached, release func()) {
	var arrived atomic.Bool
	released := make(chan struct{})
	s.fs.Intercept(func(op disktest.Op) error {
		if op.Kind == kind && strings.HasSuffix(op.Path, suffix) {
			arrived.Store(true)
			<-released
		}
		return nil
	})
	release = sync.OnceFunc(func() { close(released) })
	s.t.Cleanup(release)
	return func() { testkit.Await(s.t, "the disk is asked to "+kind, arrived.Load) }, release
}

func (s *saver) failEvery(kind string) { s.failOn(kind, "") }

// failOn fails all operations of a kind on the files with a suffix.
func (s *saver) failOn(kind, suffix string) {
	s.fs.Intercept(func(op disktest.Op) error {
		if op.Kind == kind && strings.HasSuffix(op.Path, suffix) {
			return syscall.ENOSPC
		}
		return nil
	})
}

// requireSilent fails if a client has been sent something. It can't fail by being slow.
func requireSilent(t *testing.T, clients ...*testkit.Client) {
	t.Helper()
	for _, c := range clients {
		require.NoError(t, c.Conn.SetReadDeadline(time.Now().Add(20*time.Millisecond)))
		n, _ := c.Conn.Read(make([]byte, 1))
		require.Zero(t, n)
	}
}

func TestTheLogHoldsEffectsUnitByUnit(t *testing.T) {
	s := newSaver(t, logged("no")...)
	s.run("SET a 1 EX 10", "GET a", "DEL none", "MULTI", "GET a", "EXEC", "PUBLISH c m", "MULTI", "INCR a", "SELECT 1", "SADD s x", "SPOP s", "EXEC")
	s.Do("EVAL", "redis.call('SET', 'b', 1) redis.call('LPUSH', 'b', 1) redis.call('SET', 'c', 1)", "0")
	text := regexp.MustCompile(`(?m)^[*$]\d+\r\n|CRC32C:\w+:\w+`).ReplaceAllString(string(s.fs.Get(s.logPath("1.incr.aof"))), "")
	require.Equal(t, "SELECT 0 SET a 1 PXAT 1700000010000 # MULTI INCR a SELECT 1 SADD s x SREM s x EXEC # SET b 1 #", strings.Join(strings.Fields(text), " "))
}

func TestUnderAlwaysNothingRevealsAWriteBeforeItsSync(t *testing.T) {
	eachLogger(t, logged("always", "io-threads", "4", "notify-keyspace-events", "KA"), func(t *testing.T, s *saver) {
		reader, subscriber, blocked := s.dial(), s.dial(), s.dial()
		subscriber.Do("SUBSCRIBE", "__keyspace@0__:k")
		blocked.Send("BLPOP", "q", "0")
		s.AwaitInfo("blocked_clients", "1")
		reached, release := s.stall("sync", ".incr.aof")
		s.Send("EVAL", "redis.call('SET', 'k', 'v') return redis.call('RPUSH', 'q', 'x')", "0")
		reached()
		reader.Send("GET", "k")
		requireSilent(t, s.Client, reader, subscriber, blocked)
		release()
		require.Equal(t, `["q" "x"]`, blocked.Read().String())
		s.restart(disktest.LoseUnsynced).Want("EXISTS k q", ":1")
		require.Equal(t, []string{":1", `"v"`, "set"}, []string{s.Read().String(), reader.Read().String(), subscriber.Read().Elems[2].Text})
	})
}

func TestUnderAlwaysAStalledScriptsMessagesWaitForItsRecord(t *testing.T) {
	eachLogger(t, logged("always", "io-threads", "1", "busy-reply-threshold", "1", "notify-keyspace-events", "KA"), func(t *testing.T, s *saver) {
		subscriber := s.dial()
		subscriber.Do("SUBSCRIBE", "__keyspace@0__:a")
		s.runScriptUntilLater()
		require.Contains(t, subscriber.Do("PING").Raw, "-BUSY")
		s.advance(time.Second)
		require.Equal(t, "set", subscriber.Read().Elems[2].Text)
		s.restart(disktest.LoseUnsynced).Want("MGET a b", `["1" "1"]`)
	})
}

func TestAScriptThatCloseCutsShortLeavesNoRecordAndNoReply(t *testing.T) {
	eachLogger(t, logged("always", "busy-reply-threshold", "1"), func(t *testing.T, s *saver) {
		s.run("SET k v")
		s.runScriptUntilLater()
		require.NoError(t, s.server.Close())
		require.Empty(t, s.WantClosed())
		s.restart(disktest.LoseNothing).Want("MGET k a b", `["v" nil nil]`)
	})
}

func TestUnderEverysecASlowSyncHoldsUpNobody(t *testing.T) {
	eachLogger(t, logged("everysec"), func(_ *testing.T, s *saver) {
		reached, _ := s.stall("sync", ".incr.aof")
		s.run("INCR n")
		reached()
		s.Want("INCR n", ":2")
		s.restart(disktest.LoseNothing).Want("GET n", `"2"`)
	})
}

func TestAWriteWithoutAReplyReachesTheDisk(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.Write("CLIENT REPLY OFF\r\nSET silent v\r\n")
	testkit.Await(t, "it is synced", func() bool {
		return strings.Contains(string(s.fs.Crash(disktest.LoseUnsynced).Get(s.logPath("1.incr.aof"))), "silent")
	})
}

func TestWaitAOF(t *testing.T) {
	eachLogger(t, logged("no"), func(t *testing.T, s *saver) {
		s.dial().Want("SET k v", "+OK")
		s.Want("WAITAOF 0 0 0", "[:0 :0]")
		s.Want("WAITAOF 1 0 0", "[:1 :0]")
		s.restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
		s.Want("WAITAOF 1 1 1", "[:1 :0]")
		s.run("MULTI", "WAITAOF 1 0 0", "SET k w", "WAITAOF 1 0 0")
		s.Want("EXEC", "[[:1 :0] +OK [:0 :0]]")

		_, release := s.stall("sync", ".incr.aof")
		s.Want("WAITAOF 1 0 1", "[:0 :0]")
		release()
		waiting := s.dial()
		waiting.Send("WAITAOF", "1", "1", "0")
		s.AwaitInfo("blocked_clients", "1")
		s.run("CONFIG SET appendonly no")
		require.Contains(t, waiting.Read().Raw, "appendonly is disabled")
		for line, want := range map[string]string{
			"1 0 0": "appendonly is disabled", "2 0 0": "between 0 and 1", "0 -1 0": "must be positive", "0 0 -1": "negative", "0 0 x": "timeout is not",
		} {
			require.Contains(t, s.Do(strings.Fields("WAITAOF "+line)...).Raw, want)
		}
	})
}

func TestAFailingDiskStopsWritesUntilItRecovers(t *testing.T) {
	for _, kind := range []string{"write", "sync"} {
		eachLogger(t, logged("always"), func(t *testing.T, s *saver) {
			s.run("INCR n", "SET brief v PX 5")
			queued, doubtful := s.dial(), s.dial()
			queued.Want("MULTI", "+OK")
			queued.Want("INCR n", "+QUEUED")
			s.failEvery(kind)
			doubtful.Send("INCR", "n")
			require.Empty(t, doubtful.WantClosed())

			require.Contains(t, queued.Do("EXEC").Raw, "-EXECABORT Transaction discarded because of: MISCONF Errors writing to the AOF file")
			for _, line := range []string{"INCR n", "PING", `EVAL "return redis.call('INCR', 'n')" 0`, `SCRIPT LOAD "return 1"`} {
				require.Contains(t, s.Do(testkit.Words(t, line)...).Raw, "-MISCONF", line)
			}
			s.run("MULTI")
			require.Contains(t, s.Do("DEL", "n").Raw, syscall.ENOSPC.Error())
			require.Contains(t, s.Do("EXEC").Raw, "-EXECABORT")
			s.advance(time.Second)
			s.Want(`EVAL "return redis.call('MGET', 'n', 'brief')" 0`, `["2" nil]`)
			require.Equal(t, "err", s.Info("aof_last_write_status"))

			s.fs.Intercept(nil)
			s.AwaitInfo("aof_last_write_status", "ok")
			s.Want("INCR n", ":3")
			s.restart(disktest.LoseUnsynced).Want("MGET n brief", `["3" nil]`)
			require.Equal(t, kind == "sync", s.Info("aof_rewrites") != "0")
		})
	}
}

func TestCloseMendsAFailedLogOrSaysThatItCannot(t *testing.T) {
	for _, mended := range []bool{true, false} {
		s := newSaver(t, logged("everysec", "hz", "1")...)
		answered := make(chan struct{})
		s.fs.Intercept(func(op disktest.Op) error {
			if op.Kind != "sync" {
				return nil
			}
			<-answered
			return syscall.ENOSPC
		})
		s.run("SET k v")
		close(answered)
		s.AwaitInfo("aof_last_write_status", "err")
		if !mended {
			require.ErrorIs(t, s.server.Close(), syscall.ENOSPC)
			continue
		}
		s.fs.Intercept(nil)
		require.NoError(t, s.server.Close())
		s.restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
	}
}

func TestEachOperationOfTheLogMayFail(t *testing.T) {
	for failAt, failed := int64(1), true; failed; failAt++ {
		s := newSaver(t, logged("always")...)
		var ops atomic.Int64
		s.fs.Intercept(func(disktest.Op) error {
			if ops.Add(1) == failAt {
				return syscall.ENOSPC
			}
			return nil
		})
		acked := map[string]bool{}
		for _, id := range []string{"a", "b", "c"} {
			c := s.dial()
			c.Write("MULTI\r\nRPUSH x " + id + "\r\nRPUSH y " + id + "\r\nEXEC\r\nQUIT\r\n")
			acked[id] = strings.Contains(c.WantClosed(), "*2\r\n")
			if id == "a" {
				s.run("BGREWRITEAOF")
			} else {
				s.AwaitInfo("aof_rewrite_in_progress", "0")
			}
		}
		maps.DeleteFunc(acked, func(_ string, ok bool) bool { return !ok })
		for loss := range disktest.Losses {
			next := s.restart(loss)
			list := next.Do("LRANGE", "x", "0", "-1").String()
			next.Want("LRANGE y 0 -1", list)
			require.Regexp(t, `^\[("a")? ?("b")? ?("c")?\]$`, list)
			for id := range acked {
				require.Contains(t, list, id)
			}
			require.NoError(t, next.server.Close())
		}
		failed = ops.Load() >= failAt
		require.True(t, failed || len(acked) == 3)
		s.fs.Intercept(nil)
		require.NoError(t, s.server.Close())
	}
}
