package persistence_test

import (
	"maps"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func onEachTransport(t *testing.T, settings []string, test func(t *testing.T, s *testkit.Saver)) {
	testkit.EachTransport(t, func(t *testing.T, chosen testkit.Settings) {
		test(t, testkit.NewSaver(t, append([]string{"transport", chosen["transport"]}, settings...)...))
	})
}

func TestTheLogHoldsEffectsUnitByUnit(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("no")...)
	s.Run("SET a 1 EX 10", "GET a", "DEL none", "MULTI", "GET a", "EXEC", "PUBLISH c m", "MULTI", "INCR a", "SELECT 1", "SADD s x", "SPOP s", "EXEC")
	s.Do("EVAL", "redis.call('SET', 'b', 1) redis.call('LPUSH', 'b', 1) redis.call('SET', 'c', 1)", "0")
	text := regexp.MustCompile(`(?m)^[*$]\d+\r\n|CRC32C:\w+:\w+`).ReplaceAllString(string(s.FS.Get(s.LogPath("1.incr.aof"))), "")
	require.Equal(t, "SELECT 0 SET a 1 PXAT 1700000010000 # MULTI INCR a SELECT 1 SADD s x SREM s x EXEC # SET b 1 #", strings.Join(strings.Fields(text), " "))
}

func TestUnderAlwaysNothingRevealsAWriteBeforeItsSync(t *testing.T) {
	onEachTransport(t, testkit.Logged("always", "io-threads", "4", "notify-keyspace-events", "KA"), func(t *testing.T, s *testkit.Saver) {
		reader, subscriber, blocked := s.Dial(), s.Dial(), s.Dial()
		subscriber.Do("SUBSCRIBE", "__keyspace@0__:k")
		blocked.Send("BLPOP", "q", "0")
		s.AwaitInfo("blocked_clients", "1")
		reached, release := s.Stall("sync", ".incr.aof")
		s.Send("EVAL", "redis.call('SET', 'k', 'v') return redis.call('RPUSH', 'q', 'x')", "0")
		reached()
		reader.Send("GET", "k")
		testkit.RequireSilent(t, s.Client, reader, subscriber, blocked)
		release()
		require.Equal(t, `["q" "x"]`, blocked.Read().String())
		s.Restart(disktest.LoseUnsynced).Want("EXISTS k q", ":1")
		require.Equal(t, []string{":1", `"v"`, "set"}, []string{s.Read().String(), reader.Read().String(), subscriber.Read().Elems[2].Text})
	})
}

func TestUnderAlwaysAStalledScriptsMessagesWaitForItsRecord(t *testing.T) {
	onEachTransport(t, testkit.Logged("always", "io-threads", "1", "busy-reply-threshold", "1", "notify-keyspace-events", "KA"), func(t *testing.T, s *testkit.Saver) {
		subscriber := s.Dial()
		subscriber.Do("SUBSCRIBE", "__keyspace@0__:a")
		runScriptUntilLater(s)
		require.Contains(t, subscriber.Do("PING").Raw, "-BUSY")
		s.Advance(time.Second)
		require.Equal(t, "set", subscriber.Read().Elems[2].Text)
		s.Restart(disktest.LoseUnsynced).Want("MGET a b", `["1" "1"]`)
	})
}

func TestAScriptThatCloseCutsShortLeavesNoRecordAndNoReply(t *testing.T) {
	onEachTransport(t, testkit.Logged("always", "busy-reply-threshold", "1"), func(t *testing.T, s *testkit.Saver) {
		s.Run("SET k v")
		runScriptUntilLater(s)
		require.NoError(t, s.Server.Close())
		require.Empty(t, s.WantClosed())
		s.Restart(disktest.LoseNothing).Want("MGET k a b", `["v" nil nil]`)
	})
}

func TestUnderEverysecASlowSyncHoldsUpNobody(t *testing.T) {
	onEachTransport(t, testkit.Logged("everysec"), func(_ *testing.T, s *testkit.Saver) {
		reached, _ := s.Stall("sync", ".incr.aof")
		s.Run("INCR n")
		reached()
		s.Want("INCR n", ":2")
		s.Restart(disktest.LoseNothing).Want("GET n", `"2"`)
	})
}

func TestAWriteWithoutAReplyReachesTheDisk(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Write("CLIENT REPLY OFF\r\nSET silent v\r\n")
	testkit.Await(t, "it is synced", func() bool {
		return strings.Contains(string(s.FS.Crash(disktest.LoseUnsynced).Get(s.LogPath("1.incr.aof"))), "silent")
	})
}

func TestWaitAOF(t *testing.T) {
	onEachTransport(t, testkit.Logged("no"), func(t *testing.T, s *testkit.Saver) {
		s.Dial().Want("SET k v", "+OK")
		s.Want("WAITAOF 0 0 0", "[:0 :0]")
		s.Want("WAITAOF 1 0 0", "[:1 :0]")
		s.Restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
		s.Want("WAITAOF 1 1 1", "[:1 :0]")
		s.Run("MULTI", "WAITAOF 1 0 0", "SET k w", "WAITAOF 1 0 0")
		s.Want("EXEC", "[[:1 :0] +OK [:0 :0]]")

		_, release := s.Stall("sync", ".incr.aof")
		s.Want("WAITAOF 1 0 1", "[:0 :0]")
		release()
		waiting := s.Dial()
		waiting.Send("WAITAOF", "1", "1", "0")
		s.AwaitInfo("blocked_clients", "1")
		s.Run("CONFIG SET appendonly no")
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
		onEachTransport(t, testkit.Logged("always"), func(t *testing.T, s *testkit.Saver) {
			s.Run("INCR n", "SET brief v PX 5")
			queued, doubtful := s.Dial(), s.Dial()
			queued.Want("MULTI", "+OK")
			queued.Want("INCR n", "+QUEUED")
			s.FailEvery(kind)
			doubtful.Send("INCR", "n")
			require.Empty(t, doubtful.WantClosed())

			require.Contains(t, queued.Do("EXEC").Raw, "-EXECABORT Transaction discarded because of: MISCONF Errors writing to the AOF file")
			for _, line := range []string{"INCR n", "PING", `EVAL "return redis.call('INCR', 'n')" 0`, `SCRIPT LOAD "return 1"`} {
				require.Contains(t, s.Do(testkit.Words(t, line)...).Raw, "-MISCONF", line)
			}
			s.Run("MULTI")
			require.Contains(t, s.Do("DEL", "n").Raw, syscall.ENOSPC.Error())
			require.Contains(t, s.Do("EXEC").Raw, "-EXECABORT")
			s.Advance(time.Second)
			s.Want(`EVAL "return redis.call('MGET', 'n', 'brief')" 0`, `["2" nil]`)
			require.Equal(t, "err", s.Info("aof_last_write_status"))

			s.FS.Intercept(nil)
			s.AwaitInfo("aof_last_write_status", "ok")
			s.Want("INCR n", ":3")
			s.Restart(disktest.LoseUnsynced).Want("MGET n brief", `["3" nil]`)
			require.Equal(t, kind == "sync", s.Info("aof_rewrites") != "0")
		})
	}
}

func TestCloseMendsAFailedLogOrSaysThatItCannot(t *testing.T) {
	for _, mended := range []bool{true, false} {
		s := testkit.NewSaver(t, testkit.Logged("everysec", "hz", "1")...)
		answered := make(chan struct{})
		s.FS.Intercept(func(op disktest.Op) error {
			if op.Kind != "sync" {
				return nil
			}
			<-answered
			return syscall.ENOSPC
		})
		s.Run("SET k v")
		close(answered)
		s.AwaitInfo("aof_last_write_status", "err")
		if !mended {
			require.ErrorIs(t, s.Server.Close(), syscall.ENOSPC)
			continue
		}
		s.FS.Intercept(nil)
		require.NoError(t, s.Server.Close())
		s.Restart(disktest.LoseUnsynced).Want("GET k", `"v"`)
	}
}

func TestEachOperationOfTheLogMayFail(t *testing.T) {
	for failAt, failed := int64(1), true; failed; failAt++ {
		s := testkit.NewSaver(t, testkit.Logged("always")...)
		var ops atomic.Int64
		s.FS.Intercept(func(disktest.Op) error {
			if ops.Add(1) == failAt {
				return syscall.ENOSPC
			}
			return nil
		})
		acked := map[string]bool{}
		for _, id := range []string{"a", "b", "c"} {
			c := s.Dial()
			c.Write("MULTI\r\nRPUSH x " + id + "\r\nRPUSH y " + id + "\r\nEXEC\r\nQUIT\r\n")
			acked[id] = strings.Contains(c.WantClosed(), "*2\r\n")
			if id == "a" {
				s.Run("BGREWRITEAOF")
			} else {
				s.AwaitInfo("aof_rewrite_in_progress", "0")
			}
		}
		maps.DeleteFunc(acked, func(_ string, ok bool) bool { return !ok })
		for loss := range disktest.Losses {
			next := s.Restart(loss)
			list := next.Do("LRANGE", "x", "0", "-1").String()
			next.Want("LRANGE y 0 -1", list)
			require.Regexp(t, `^\[("a")? ?("b")? ?("c")?\]$`, list)
			for id := range acked {
				require.Contains(t, list, id)
			}
			require.NoError(t, next.Server.Close())
		}
		failed = ops.Load() >= failAt
		require.True(t, failed || len(acked) == 3)
		s.FS.Intercept(nil)
		require.NoError(t, s.Server.Close())
	}
}
