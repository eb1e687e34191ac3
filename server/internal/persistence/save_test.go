package persistence_test

import (
	"fmt"
	"net"
	"os"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// stallSave starts a background save and holds it before an operation, until release is called.
func stallSave(s *testkit.Saver, kind string) (release func()) {
	reached, released := make(chan struct{}), make(chan struct{})
	var stalled atomic.Bool
	s.FS.Intercept(func(op disktest.Op) error {
		if op.Kind == kind && stalled.CompareAndSwap(false, true) {
			close(reached)
			<-released
		}
		return nil
	})
	release = sync.OnceFunc(func() { close(released) })
	s.T.Cleanup(release)
	s.Want("BGSAVE", "+Background saving started")
	<-reached
	return release
}

func TestBackgroundSaveIsTheInstantOfItsCommand(t *testing.T) {
	s := testkit.NewSaver(t)
	s.Run("MSET a 1 b 1")
	release := stallSave(s, "create")
	s.Run("INCR a", "DEL b", "SET c 1")
	s.Want("BGSAVE SCHEDULE", "-ERR Background save already in progress")
	s.Want("SAVE", "-ERR Background save already in progress")
	require.Equal(t, "2", s.Info("current_save_keys_total"))
	s.Advance(time.Minute)
	release()
	s.AwaitSave()
	s.Want("LASTSAVE", fmt.Sprint(":", testkit.SaverStart+60))
	require.Equal(t, "3", s.Info("rdb_changes_since_last_save"))
	s.AfterCrash().Want("MGET a b c", `["1" "1" nil]`)
}

func TestBackgroundSaveInATransactionHoldsAllOfIt(t *testing.T) {
	s := testkit.NewSaver(t)
	s.Run("MULTI", "SET a 1", "BGSAVE", "SET b 1")
	s.Want("EXEC", "[+OK +Background saving scheduled +OK]")
	s.AwaitSave()
	s.AfterCrash().Want("MGET a b", `["1" "1"]`)
	s.Want("BGSAVE NOW", "-ERR syntax error")
}

func TestEachOperationOfASaveMayFailOrBeTheLast(t *testing.T) {
	for _, command := range []string{"SAVE", "BGSAVE"} {
		for failAt, failed := 1, true; failed; failAt++ {
			s := testkit.NewSaver(t, "save", "3600 1", "rdbcompression", "no")
			s.Run("SET k old", "SAVE", "SET k new", "SETRANGE long 100000 x")
			var crashes []*disktest.FS
			ops := 0
			s.FS.Intercept(func(disktest.Op) error {
				if ops++; ops != failAt {
					return nil
				}
				for loss := range disktest.Losses {
					crashes = append(crashes, s.FS.Crash(loss))
				}
				return syscall.ENOSPC
			})
			reply := s.Do(command)
			s.AwaitSave()
			s.FS.Intercept(nil)
			failed = ops >= failAt
			require.Equal(t, failed, s.Info("rdb_last_bgsave_status") == "err")
			require.Equal(t, failed && command == "SAVE", strings.Contains(reply.Raw, syscall.ENOSPC.Error()))
			names, _ := s.FS.List(s.Dir)
			require.Equal(t, []string{"dump.rdb"}, names)

			for _, left := range append(crashes, s.FS.Crash(disktest.LoseContent)) {
				next, err := testkit.StartSaver(t, left, s.Dir)
				require.NoError(t, err)
				require.Contains(t, []string{"old:0", "new:100001"}, next.Do("GET", "k").Text+next.Do("STRLEN", "long").String())
				require.NoError(t, next.Server.Close())
			}
			if !failed {
				require.Greater(t, failAt, 6)
				s.AfterCrash().Want("GET k", `"new"`)
			}
		}
	}
}

func TestWritesStopWhileSnapshotsFailAndResumeWithTheDisk(t *testing.T) {
	s := testkit.NewSaver(t, "save", "3600 1000")
	s.Run("SET k v")
	s.BreakDisk()
	s.Run("BGSAVE")
	s.AwaitSave()
	require.Contains(t, s.Do("SET", "k", "w").Raw, "-MISCONF Redis is configured to save RDB snapshots")
	s.Want("GET k", `"v"`)
	s.Run("MULTI")
	require.Contains(t, s.Do("DEL", "k").Raw, "-MISCONF")
	require.Contains(t, s.Do("EXEC").Raw, "-EXECABORT")

	s.Run("CONFIG SET stop-writes-on-bgsave-error no", "SET k w", "CONFIG SET stop-writes-on-bgsave-error yes")
	require.Contains(t, s.Do("PING").Raw, "-MISCONF")
	s.FS.Intercept(nil)
	s.Advance(5 * time.Second)
	s.AwaitInfo("rdb_last_bgsave_status", "ok")
	s.Run("SET k x")
	s.AfterCrash().Want("GET k", `"w"`)
}

func TestASavePointNeedsItsTimeAndItsChanges(t *testing.T) {
	s := testkit.NewSaver(t, "save", "100 1 10 3")
	s.Want("CONFIG GET save", `["save" "100 1 10 3"]`)
	require.Contains(t, s.Do("CONFIG", "SET", "save", "0 1").Raw, "Invalid save parameters")
	s.Run("MSET a 1 b 1")
	s.Advance(10 * time.Second)
	s.Run("SET c 1")
	s.AwaitInfo("rdb_changes_since_last_save", "0")
	s.Run(`SCRIPT LOAD "return 1"`)
	s.Advance(100 * time.Second)
	s.AwaitInfo("rdb_changes_since_last_save", "0")
	require.Equal(t, "2", s.Info("rdb_saves"))
	s.AfterCrash().Want("DBSIZE", ":3")
}

func TestFlushedKeysDoNotComeBack(t *testing.T) {
	for _, kind := range []string{"create", "sync"} {
		s := testkit.NewSaver(t, "save", "3600 1")
		s.Run("SET k v")
		release := stallSave(s, kind)
		s.Run("FLUSHALL")
		release()
		s.AwaitSave()
		require.Equal(t, "ok", s.Info("rdb_last_bgsave_status"))
		require.NotNil(t, s.FS.Get(s.Path()))
		s.AfterCrash().Want("DBSIZE", ":0")
	}
}

func TestClassicSaveMakesItsWholeTransactionDurable(t *testing.T) {
	s := testkit.NewSaver(t, "classic-transactions", "yes")
	release := stallSave(s, "sync")
	s.Run("MULTI", "SET a 1", "SAVE", "SET b 1")
	s.Want("EXEC", "[+OK +OK +OK]")
	release()
	s.AwaitSave()
	s.AfterCrash().Want("MGET a b", `["1" "1"]`)

	s.BreakDisk()
	s.Run("MULTI", "SAVE", "INCR a", "SAVE", "GET a")
	replies := s.Do("EXEC").Elems
	require.Equal(t, []string{":2", `"2"`}, []string{replies[1].String(), replies[3].String()})
	require.Contains(t, replies[0].Raw, "-ERR cannot save the snapshot")
	require.Equal(t, replies[0], replies[2])
}

func TestTheLastSave(t *testing.T) {
	for _, test := range []struct{ points, command, want string }{
		{"3600 1", "", `"v"`}, {"", "", "nil"},
		{"3600 1", "SHUTDOWN", `"v"`}, {"", "SHUTDOWN", "nil"},
		{"3600 1", "SHUTDOWN NOSAVE", "nil"}, {"", "SHUTDOWN SAVE", `"v"`},
	} {
		s := testkit.NewSaver(t, "save", test.points)
		s.Run("SET k v")
		if test.command != "" {
			s.Send(strings.Fields(test.command)...)
			require.Empty(t, s.WantClosed())
		}
		require.NoError(t, s.Server.Close())
		s.AfterCrash().Want("GET k", test.want)
	}
}

func TestAFailedLastSaveIsReported(t *testing.T) {
	s := testkit.NewSaver(t, "save", "3600 1")
	s.Run("SET k v")
	s.BreakDisk()
	s.Want("SHUTDOWN", "-ERR Errors trying to SHUTDOWN. Check logs.")
	s.Want("GET k", `"v"`)
	require.ErrorIs(t, s.Server.Close(), syscall.ENOSPC)
}

// runScriptUntilLater starts a script that sets a, spins until the clock moves, and sets b.
func runScriptUntilLater(s *testkit.Saver) {
	s.Send("EVAL", `redis.call('SET', 'a', 1) local t = redis.call('TIME')[1]
		while redis.call('TIME')[1] == t do end redis.call('SET', 'b', 1)`, "0")
	other := testkit.Dial(s.T, s.Server.Addr())
	testkit.Await(s.T, "the script is busy", func() bool { return strings.HasPrefix(other.Do("PING").Raw, "-BUSY") })
}

func TestCloseNeverSavesHalfAScript(t *testing.T) {
	s := testkit.NewSaver(t, "save", "3600 1", "busy-reply-threshold", "1")
	s.Run("SET k v", "SAVE")
	runScriptUntilLater(s)
	require.ErrorContains(t, s.Server.Close(), "a script was cut short")
	s.AfterCrash().Want("MGET k a b", `["v" nil nil]`)
}

func TestCloseLetsAScriptFinishBeforeTheLastSave(t *testing.T) {
	armed, reached, released := new(atomic.Bool), make(chan struct{}), make(chan struct{})
	dir := t.TempDir()
	s, err := server.Start(server.Config{Settings: testkit.Settings{"dir": dir, "save": "3600 1"}, Clock: func() time.Time {
		if inTimeCommand() && armed.CompareAndSwap(true, false) {
			close(reached)
			<-released
		}
		return time.Now()
	}})
	require.NoError(t, err)
	armed.Store(true)
	testkit.Dial(t, s.Addr()).Send("EVAL", "redis.call('SET', 'a', 1) redis.call('TIME') for i = 1, 1e6 do end redis.call('SET', 'b', 1)", "0")
	<-reached
	closed := make(chan error)
	go func() { closed <- s.Close() }()
	testkit.Await(t, "the server stops listening", func() bool {
		conn, err := net.Dial("tcp", s.Addr())
		return err != nil || conn.Close() != nil
	})
	close(released)
	require.NoError(t, <-closed)
	testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"dir": dir})).Want("MGET a b", `["1" "1"]`)
}

// inTimeCommand tells a clock whether TIME is reading it.
func inTimeCommand() bool { return strings.Contains(string(debug.Stack()), "(*Server).time(") }

func TestADamagedSnapshotStopsTheStartAndStays(t *testing.T) {
	s := testkit.NewSaver(t)
	s.Run("SET k value", "SAVE")
	damaged := []byte(strings.Replace(string(s.FS.Get(s.Path())), "value", "vague", 1))
	fsys := disktest.New()
	fsys.Put(s.Path(), damaged)
	_, err := testkit.StartSaver(t, fsys, s.Dir, "save", "1 0")
	require.ErrorContains(t, err, s.Path())
	require.ErrorContains(t, err, "checksum")
	require.Equal(t, damaged, fsys.Get(s.Path()))

	s.Run("SELECT 5", "SET k v", "SAVE")
	_, err = testkit.StartSaver(t, s.FS.Crash(disktest.LoseNothing), s.Dir, "databases", "2")
	require.ErrorContains(t, err, "the setting databases allows only 2")
}

func TestLoadedScriptsAndFunctionsSurviveARestart(t *testing.T) {
	s := testkit.NewSaver(t)
	loaded := s.Do("SCRIPT", "LOAD", "return 1").Text
	s.Run(`EVAL "return 2" 0`, `FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() return 3 end)"`, "SAVE")
	next := s.AfterCrash()
	next.Want("EVALSHA "+loaded+" 0", ":1")
	next.Want("FCALL f 0", ":3")
	require.Equal(t, "1", next.Info("number_of_cached_scripts"))
	require.Equal(t, "0", next.Info("rdb_changes_since_last_save"))
	s.AfterCrash("persist-scripts", "no").Want("SCRIPT EXISTS "+loaded, "[:0]")

	s.Run("CONFIG SET persist-scripts no", "SAVE")
	s.AfterCrash().Want("SCRIPT EXISTS "+loaded, "[:0]")
}

func TestAnEmbeddedServerKeepsNothingUnlessAsked(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("dump.rdb", []byte("someone else's"), 0o600))
	s, err := server.Start(server.Config{Settings: testkit.Settings{"enable-debug-command": "yes"}})
	require.NoError(t, err)
	c := testkit.Dial(t, s.Addr())
	c.Want("SET k v", "+OK")
	c.Want("DEBUG RELOAD", "+OK")
	c.Want("GET k", `"v"`)
	require.Contains(t, c.Do("SAVE").Raw, "in memory only")
	require.Contains(t, c.Do("BGSAVE").Raw, "in memory only")
	require.NoError(t, s.Close())
	require.Equal(t, "someone else's", testkit.TextOf("dump.rdb"))
}

func TestReloadBreaksWatchesOnKeysThatComeOrGo(t *testing.T) {
	s := testkit.NewSaver(t)
	s.Run("SET comes v", "SAVE")
	for key, want := range map[string]string{"comes": "nil-array", "goes": "nil-array", "never": "[]"} {
		s.Run("DEL comes", "SET goes v", "WATCH "+key, "DEBUG RELOAD NOSAVE", "MULTI")
		s.Want("EXEC", want)
		s.Want("MGET comes goes", `["v" nil]`)
	}
	s.Run("MSET comes changed stays v")
	require.Contains(t, s.Do("DEBUG", "RELOAD", "NOSAVE", "NOFLUSH").Raw, "exists already")
	s.Run("DEBUG RELOAD NOSAVE NOFLUSH MERGE")
	s.Want("MGET comes stays", `["v" "v"]`)
}
