package server_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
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

// A saver is a server on a disk in memory, with a clock that the test moves.
type saver struct {
	*testkit.Client
	t      *testing.T
	server *server.Server
	fs     *disktest.FS
	dir    string
	millis atomic.Int64
}

const saverStart = 1_700_000_000

func newSaver(t *testing.T, settings ...string) *saver {
	t.Helper()
	s, err := startSaver(t, disktest.New(), t.TempDir(), settings...)
	require.NoError(t, err)
	return s
}

// startSaver takes settings as names and values by turns.
func startSaver(t *testing.T, fsys *disktest.FS, dir string, settings ...string) (_ *saver, err error) {
	t.Helper()
	s := &saver{t: t, fs: fsys, dir: dir}
	s.millis.Store(1000 * saverStart)
	all := testkit.Settings{"dir": dir, "hz": "500", "enable-debug-command": "yes"}
	for i := 0; i < len(settings); i += 2 {
		all[settings[i]] = settings[i+1]
	}
	if s.server, err = server.StartOn(fsys, server.Config{Settings: all, Clock: func() time.Time { return time.UnixMilli(s.millis.Load()) }}); err != nil {
		return nil, err
	}
	t.Cleanup(func() { s.server.Close() })
	s.Client = testkit.Dial(t, s.server.Addr())
	return s, nil
}

func (s *saver) advance(d time.Duration) { s.millis.Add(d.Milliseconds()) }
func (s *saver) path() string            { return filepath.Join(s.dir, "dump.rdb") }

// afterCrash starts a second server on what a power cut would leave now.
func (s *saver) afterCrash(settings ...string) *saver {
	s.t.Helper()
	next, err := startSaver(s.t, s.fs.Crash(disktest.LoseUnsynced), s.dir, settings...)
	require.NoError(s.t, err)
	return next
}

func (s *saver) run(lines ...string) {
	s.t.Helper()
	for _, line := range lines {
		require.False(s.t, strings.HasPrefix(s.Do(testkit.Words(s.t, line)...).Raw, "-"), line)
	}
}

func (s *saver) awaitSave() { s.AwaitInfo("rdb_bgsave_in_progress", "0") }

func (s *saver) breakDisk() { s.fs.Intercept(func(disktest.Op) error { return syscall.ENOSPC }) }

// stallSave starts a background save and holds it before an operation, until release is called.
func (s *saver) stallSave(kind string) (release func()) {
	reached, released := make(chan struct{}), make(chan struct{})
	var stalled atomic.Bool
	s.fs.Intercept(func(op disktest.Op) error {
		if op.Kind == kind && stalled.CompareAndSwap(false, true) {
			close(reached)
			<-released
		}
		return nil
	})
	release = sync.OnceFunc(func() { close(released) })
	s.t.Cleanup(release)
	s.Want("BGSAVE", "+Background saving started")
	<-reached
	return release
}

func TestBackgroundSaveIsTheInstantOfItsCommand(t *testing.T) {
	s := newSaver(t)
	s.run("MSET a 1 b 1")
	release := s.stallSave("create")
	s.run("INCR a", "DEL b", "SET c 1")
	s.Want("BGSAVE SCHEDULE", "-ERR Background save already in progress")
	s.Want("SAVE", "-ERR Background save already in progress")
	require.Equal(t, "2", s.Info("current_save_keys_total"))
	s.advance(time.Minute)
	release()
	s.awaitSave()
	s.Want("LASTSAVE", fmt.Sprint(":", saverStart+60))
	require.Equal(t, "3", s.Info("rdb_changes_since_last_save"))
	s.afterCrash().Want("MGET a b c", `["1" "1" nil]`)
}

func TestBackgroundSaveInATransactionHoldsAllOfIt(t *testing.T) {
	s := newSaver(t)
	s.run("MULTI", "SET a 1", "BGSAVE", "SET b 1")
	s.Want("EXEC", "[+OK +Background saving scheduled +OK]")
	s.awaitSave()
	s.afterCrash().Want("MGET a b", `["1" "1"]`)
	s.Want("BGSAVE NOW", "-ERR syntax error")
}

func TestEachOperationOfASaveMayFailOrBeTheLast(t *testing.T) {
	for _, command := range []string{"SAVE", "BGSAVE"} {
		for failAt, failed := 1, true; failed; failAt++ {
			s := newSaver(t, "save", "3600 1", "rdbcompression", "no")
			s.run("SET k old", "SAVE", "SET k new", "SETRANGE long 100000 x")
			var crashes []*disktest.FS
			ops := 0
			s.fs.Intercept(func(disktest.Op) error {
				if ops++; ops != failAt {
					return nil
				}
				for loss := range disktest.Losses {
					crashes = append(crashes, s.fs.Crash(loss))
				}
				return syscall.ENOSPC
			})
			reply := s.Do(command)
			s.awaitSave()
			s.fs.Intercept(nil)
			failed = ops >= failAt
			require.Equal(t, failed, s.Info("rdb_last_bgsave_status") == "err")
			require.Equal(t, failed && command == "SAVE", strings.Contains(reply.Raw, syscall.ENOSPC.Error()))
			names, _ := s.fs.List(s.dir)
			require.Equal(t, []string{"dump.rdb"}, names)

			for _, left := range append(crashes, s.fs.Crash(disktest.LoseContent)) {
				next, err := startSaver(t, left, s.dir)
				require.NoError(t, err)
				require.Contains(t, []string{"old:0", "new:100001"}, next.Do("GET", "k").Text+next.Do("STRLEN", "long").String())
				require.NoError(t, next.server.Close())
			}
			if !failed {
				require.Greater(t, failAt, 6)
				s.afterCrash().Want("GET k", `"new"`)
			}
		}
	}
}

func TestWritesStopWhileSnapshotsFailAndResumeWithTheDisk(t *testing.T) {
	s := newSaver(t, "save", "3600 1000")
	s.run("SET k v")
	s.breakDisk()
	s.run("BGSAVE")
	s.awaitSave()
	require.Contains(t, s.Do("SET", "k", "w").Raw, "-MISCONF Redis is configured to save RDB snapshots")
	s.Want("GET k", `"v"`)
	s.run("MULTI")
	require.Contains(t, s.Do("DEL", "k").Raw, "-MISCONF")
	require.Contains(t, s.Do("EXEC").Raw, "-EXECABORT")

	s.run("CONFIG SET stop-writes-on-bgsave-error no", "SET k w", "CONFIG SET stop-writes-on-bgsave-error yes")
	require.Contains(t, s.Do("PING").Raw, "-MISCONF")
	s.fs.Intercept(nil)
	s.advance(5 * time.Second)
	s.AwaitInfo("rdb_last_bgsave_status", "ok")
	s.run("SET k x")
	s.afterCrash().Want("GET k", `"w"`)
}

func TestASavePointNeedsItsTimeAndItsChanges(t *testing.T) {
	s := newSaver(t, "save", "100 1 10 3")
	s.Want("CONFIG GET save", `["save" "100 1 10 3"]`)
	require.Contains(t, s.Do("CONFIG", "SET", "save", "0 1").Raw, "Invalid save parameters")
	s.run("MSET a 1 b 1")
	s.advance(10 * time.Second)
	s.run("SET c 1")
	s.AwaitInfo("rdb_changes_since_last_save", "0")
	s.run(`SCRIPT LOAD "return 1"`)
	s.advance(100 * time.Second)
	s.AwaitInfo("rdb_changes_since_last_save", "0")
	require.Equal(t, "2", s.Info("rdb_saves"))
	s.afterCrash().Want("DBSIZE", ":3")
}

func TestFlushedKeysDoNotComeBack(t *testing.T) {
	for _, kind := range []string{"create", "sync"} {
		s := newSaver(t, "save", "3600 1")
		s.run("SET k v")
		release := s.stallSave(kind)
		s.run("FLUSHALL")
		release()
		s.awaitSave()
		require.Equal(t, "ok", s.Info("rdb_last_bgsave_status"))
		require.NotNil(t, s.fs.Get(s.path()))
		s.afterCrash().Want("DBSIZE", ":0")
	}
}

func TestClassicSaveMakesItsWholeTransactionDurable(t *testing.T) {
	s := newSaver(t, "classic-transactions", "yes")
	release := s.stallSave("sync")
	s.run("MULTI", "SET a 1", "SAVE", "SET b 1")
	s.Want("EXEC", "[+OK +OK +OK]")
	release()
	s.awaitSave()
	s.afterCrash().Want("MGET a b", `["1" "1"]`)

	s.breakDisk()
	s.run("MULTI", "SAVE", "INCR a", "SAVE", "GET a")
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
		s := newSaver(t, "save", test.points)
		s.run("SET k v")
		if test.command != "" {
			s.Send(strings.Fields(test.command)...)
			require.Empty(t, s.WantClosed())
		}
		require.NoError(t, s.server.Close())
		s.afterCrash().Want("GET k", test.want)
	}
}

func TestAFailedLastSaveIsReported(t *testing.T) {
	s := newSaver(t, "save", "3600 1")
	s.run("SET k v")
	s.breakDisk()
	s.Want("SHUTDOWN", "-ERR Errors trying to SHUTDOWN. Check logs.")
	s.Want("GET k", `"v"`)
	require.ErrorIs(t, s.server.Close(), syscall.ENOSPC)
}

// runScriptUntilLater starts a script that sets a, spins until the clock moves, and sets b.
func (s *saver) runScriptUntilLater() {
	s.Send("EVAL", `redis.call('SET', 'a', 1) local t = redis.call('TIME')[1]
		while redis.call('TIME')[1] == t do end redis.call('SET', 'b', 1)`, "0")
	other := testkit.Dial(s.t, s.server.Addr())
	testkit.Await(s.t, "the script is busy", func() bool { return strings.HasPrefix(other.Do("PING").Raw, "-BUSY") })
}

func TestCloseNeverSavesHalfAScript(t *testing.T) {
	s := newSaver(t, "save", "3600 1", "busy-reply-threshold", "1")
	s.run("SET k v", "SAVE")
	s.runScriptUntilLater()
	require.ErrorContains(t, s.server.Close(), "a script was cut short")
	s.afterCrash().Want("MGET k a b", `["v" nil nil]`)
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
	s := newSaver(t)
	s.run("SET k value", "SAVE")
	damaged := []byte(strings.Replace(string(s.fs.Get(s.path())), "value", "vague", 1))
	fsys := disktest.New()
	fsys.Put(s.path(), damaged)
	_, err := startSaver(t, fsys, s.dir, "save", "1 0")
	require.ErrorContains(t, err, s.path())
	require.ErrorContains(t, err, "checksum")
	require.Equal(t, damaged, fsys.Get(s.path()))

	s.run("SELECT 5", "SET k v", "SAVE")
	_, err = startSaver(t, s.fs.Crash(disktest.LoseNothing), s.dir, "databases", "2")
	require.ErrorContains(t, err, "the setting databases allows only 2")
}

func TestLoadedScriptsAndFunctionsSurviveARestart(t *testing.T) {
	s := newSaver(t)
	loaded := s.Do("SCRIPT", "LOAD", "return 1").Text
	s.run(`EVAL "return 2" 0`, `FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() return 3 end)"`, "SAVE")
	next := s.afterCrash()
	next.Want("EVALSHA "+loaded+" 0", ":1")
	next.Want("FCALL f 0", ":3")
	require.Equal(t, "1", next.Info("number_of_cached_scripts"))
	require.Equal(t, "0", next.Info("rdb_changes_since_last_save"))
	s.afterCrash("persist-scripts", "no").Want("SCRIPT EXISTS "+loaded, "[:0]")

	s.run("CONFIG SET persist-scripts no", "SAVE")
	s.afterCrash().Want("SCRIPT EXISTS "+loaded, "[:0]")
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
	require.Equal(t, "someone else's", textOf("dump.rdb"))
}

func TestReloadBreaksWatchesOnKeysThatComeOrGo(t *testing.T) {
	s := newSaver(t)
	s.run("SET comes v", "SAVE")
	for key, want := range map[string]string{"comes": "nil-array", "goes": "nil-array", "never": "[]"} {
		s.run("DEL comes", "SET goes v", "WATCH "+key, "DEBUG RELOAD NOSAVE", "MULTI")
		s.Want("EXEC", want)
		s.Want("MGET comes goes", `["v" nil]`)
	}
	s.run("MSET comes changed stays v")
	require.Contains(t, s.Do("DEBUG", "RELOAD", "NOSAVE", "NOFLUSH").Raw, "exists already")
	s.run("DEBUG RELOAD NOSAVE NOFLUSH MERGE")
	s.Want("MGET comes stays", `["v" "v"]`)
}
