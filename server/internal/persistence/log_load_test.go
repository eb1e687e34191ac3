package persistence_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// withLog returns a copy of the server's disk in which its commands are replaced.
func withLog(s *testkit.Saver, content []byte) *disktest.FS {
	fsys := s.FS.Crash(disktest.LoseNothing)
	fsys.Put(s.LogPath("1.incr.aof"), content)
	return fsys
}

func TestTheLogCutAtEveryByte(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	state := func(s *testkit.Saver) string {
		s.Write("MULTI\r\nMGET a b\r\nLRANGE l 0 -1\r\nSELECT 1\r\nHGETALL h\r\nSELECT 0\r\nEXEC\r\n")
		for range 6 {
			s.Read()
		}
		return s.Read().String()
	}
	states, ends := []string{state(s)}, []int{0}
	for _, unit := range [][]string{
		{"SET a 10"},
		{"MULTI", "DECRBY a 3", "INCRBY b 3", "EXEC"},
		{`RPUSH l "\r\n*1\r\n" "\x00"`},
		{`EVAL "redis.call('INCR', 'a') redis.call('SELECT', 1) redis.call('HSET', 'h', 'f', 'v')" 0`},
		{"LPOP l"},
	} {
		s.Run(unit...)
		states, ends = append(states, state(s)), append(ends, bytes.LastIndex(s.FS.Get(s.LogPath("1.incr.aof")), []byte("#CRC")))
	}
	content := s.FS.Get(s.LogPath("1.incr.aof"))
	for size := range len(content) + 1 {
		whole, _ := slices.BinarySearch(ends, size+1)
		t.Run(strconv.Itoa(size), func(t *testing.T) { // which lets go of the servers
			cut, err := testkit.StartSaver(t, withLog(s, content[:size]), s.Dir, testkit.Logged("always", "hz", "1")...)
			require.NoError(t, err)
			require.Equal(t, states[whole-1], state(cut))
			cut.Run("SET later v")
			again := cut.Restart(disktest.LoseUnsynced, "hz", "1", "aof-load-truncated", "no")
			again.Want("GET later", `"v"`)
			require.Equal(t, states[whole-1], state(again))
		})
	}
}

func TestATornTailIsKeptAsideOrStopsTheStart(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("SET k v")
	path, tail := s.LogPath("1.incr.aof"), testkit.Encode("MULTI")+"*2\r\n$3\r\nDE\x00\x00\x00"
	sound := s.FS.Get(path)
	fsys := withLog(s, slices.Concat(sound, []byte(tail)))

	_, err := testkit.StartSaver(t, fsys, s.Dir, testkit.Logged("always", "aof-load-truncated", "no")...)
	require.ErrorContains(t, err, fmt.Sprintf("%s is damaged at offset %d", path, len(sound)))
	require.ErrorContains(t, err, "tandem check-aof --fix "+s.LogPath("manifest"))

	var log bytes.Buffer
	next, err := testkit.StartOn(fsys, server.Config{
		Settings: testkit.Settings{"dir": s.Dir, "appendonly": "yes"}, Logger: slog.New(slog.NewTextHandler(&log, nil)),
	})
	require.NoError(t, err)
	require.NoError(t, next.Close())
	require.Contains(t, log.String(), "Cut a torn tail")
	require.Equal(t, sound, fsys.Get(path))
	require.Equal(t, tail, string(fsys.Get(fmt.Sprint(path, ".cut-", len(sound)))))
}

func TestATornTailOnAFullDiskIsCutWithoutACopy(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("SET k v")
	unsealed := testkit.Encode("INCR", "n")
	full := &testkit.Saver{FS: withLog(s, append(s.FS.Get(s.LogPath("1.incr.aof")), unsealed+"*2\r\n$3\r\nDE"...))}
	full.FailEvery("write")
	next, err := testkit.StartSaver(t, full.FS, s.Dir, testkit.Logged("always")...)
	require.NoError(t, err)
	next.Want("MGET k n", `["v" "1"]`)
	require.Equal(t, "1.base.rdb 1.incr.aof manifest", logFiles(next))

	next.FS.Intercept(nil)
	next.Run("INCR n", "INCR n")
	next.Restart(disktest.LoseUnsynced, "aof-load-truncated", "no").Want("GET n", `"3"`)
}

func TestRestartsDoNotHideTheLogsGrowth(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Do("SET", "k", strings.Repeat("x", 3000))
	next := s.Restart(disktest.LoseNothing, "auto-aof-rewrite-min-size", "2000")
	next.AwaitRewrite()
	require.Equal(t, "2.base.rdb 2.incr.aof manifest", logFiles(next))
	require.Equal(t, "0", next.Restart(disktest.LoseNothing, "auto-aof-rewrite-min-size", "0").Info("aof_rewrites"))
}

func TestALogThatCannotBeTrustedStopsTheStartAndStays(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("SET k value67890", "SET other v")
	path := s.LogPath("1.incr.aof")
	sound := string(s.FS.Get(path))
	for content, want := range map[string]string{
		strings.Replace(sound, "value", "valud", 1): "damaged at offset 0 ",
		strings.Replace(sound, "SET", "SEU", 1):     "don't match their checksum",
		strings.Replace(sound, "$10", "$90", 1):     "tandem check-aof --fix",
		sound + testkit.Encode("NOSUCH", "k"):       fmt.Sprintf("can't be replayed at offset %d: unknown command 'NOSUCH'", len(sound)),
		sound + testkit.Encode("SELECT", "99"):      "DB index is out of range",
		sound + testkit.Encode("SUBSCRIBE", "c"):    "not a command that can be replayed",
	} {
		fsys := withLog(s, []byte(content))
		_, err := testkit.StartSaver(t, fsys, s.Dir, testkit.Logged("always", "save", "1 0")...)
		require.ErrorContains(t, err, path)
		require.ErrorContains(t, err, want)
		require.Equal(t, content, string(fsys.Get(path)))
		require.Nil(t, fsys.Get(s.Path()))
	}
	for _, file := range []string{"1.base.rdb", "1.incr.aof", "manifest"} {
		fsys := s.FS.Crash(disktest.LoseNothing)
		require.NoError(t, fsys.Remove(s.LogPath(file)))
		_, err := testkit.StartSaver(t, fsys, s.Dir, testkit.Logged("always")...)
		require.ErrorContains(t, err, s.LogPath(file)+" is missing")
	}
	fsys := s.FS.Crash(disktest.LoseNothing)
	fsys.Put(s.LogPath("1.base.rdb"), nil)
	_, err := testkit.StartSaver(t, fsys, s.Dir, testkit.Logged("always")...)
	require.ErrorContains(t, err, "is not a snapshot")
}

func TestKeysThatExpiredWhileTheServerWasDownStayGone(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Millis.Add(-time.Hour.Milliseconds())
	s.Run("SET based 1 EX 10", "SET saved 1 EX 10", "BGREWRITEAOF")
	s.AwaitRewrite()
	s.Run("INCR based", "PERSIST saved", "RPUSH l a", "EXPIRE l 10", "RPUSH l b")
	next := s.Restart(disktest.LoseUnsynced)
	next.Want("MGET based saved", `[nil "1"]`)
	next.Want("RPUSH l c", ":1")
	next.Restart(disktest.LoseUnsynced).Want("LRANGE l 0 -1", `["c"]`)
}

func TestLoadingCountsAndLogsNothing(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	sha := s.Do("SCRIPT", "LOAD", "return 1").Text
	s.Run(`FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() return 2 end)"`, "MULTI", "SET k v", "GETSET k w", "EXEC")
	next := s.Restart(disktest.LoseUnsynced)
	info := next.Do("INFO", "everything").Text
	for _, field := range []string{"total_commands_processed", "keyspace_hits", "txn_committed", "rdb_changes_since_last_save"} {
		require.Contains(t, info, "\n"+field+":0\r")
	}
	next.Run("DEBUG LOADAOF")
	next.Want("EVALSHA "+sha+" 0", ":1")
	next.Want("FCALL f 0", ":2")
	next.Want("GET k", `"w"`)
	require.Equal(t, s.FS.Get(s.LogPath("1.incr.aof")), next.FS.Get(s.LogPath("1.incr.aof")))

	next.FS.Put(s.LogPath("1.incr.aof"), []byte("junk"))
	require.Contains(t, next.Do("DEBUG", "LOADAOF").Raw, "is damaged")
	next.Want("GET k", `"w"`)
}

func TestClientsGetLOADINGDuringALoad(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("SET k v")
	slow := &testkit.Saver{T: t, FS: s.FS.Crash(disktest.LoseNothing)}
	reached, release := slow.Stall("append", ".incr.aof")
	addr, started := "127.0.0.1:"+testenv.FreePort(t), make(chan *server.Server, 1)
	go func() {
		next, _ := testkit.StartOn(slow.FS, server.Config{Addr: addr, Settings: testkit.Settings{"dir": s.Dir, "appendonly": "yes"}})
		started <- next
	}()
	reached()
	c := testkit.Dial(t, addr)
	c.Want("GET k", "-LOADING Redis is loading the dataset in memory")
	require.Equal(t, "1", c.Info("loading"))
	require.Equal(t, s.Info("aof_current_size"), c.Info("loading_total_bytes"))
	c.Want("CONFIG SET appendonly no", "+OK")
	release()
	next := <-started
	require.NotNil(t, next)
	c.Want("GET k", `"v"`)
	require.Equal(t, "0", c.Info("aof_enabled"))
	require.NoError(t, next.Close())
}

func TestAClientThatComesDuringAShortLoadIsServedAfterIt(t *testing.T) {
	s := testkit.NewSaver(t, testkit.Logged("always")...)
	s.Run("SET k v")
	slow := &testkit.Saver{T: t, FS: s.FS.Crash(disktest.LoseNothing)}
	reached, release := slow.Stall("append", ".incr.aof")
	addr, began := "127.0.0.1:"+testenv.FreePort(t), time.Now()
	started := make(chan *server.Server, 1)
	go func() {
		next, _ := testkit.StartOn(slow.FS, server.Config{Addr: addr, Settings: testkit.Settings{"dir": s.Dir, "appendonly": "yes"}})
		started <- next
	}()
	reached()
	c := testkit.Dial(t, addr)
	c.Send("GET", "k")
	release()
	next := <-started
	require.NotNil(t, next)
	defer next.Close()
	if time.Since(began) >= time.Second {
		t.Skip("the machine is so busy that the load was a long one")
	}
	require.Equal(t, `"v"`, c.Read().String())
}

func TestASingleFileLogIsTakenOver(t *testing.T) {
	s := testkit.NewSaver(t)
	s.Run("SET n 1", "SAVE")
	commands := testkit.Encode("INCR", "n") + testkit.Encode("EVAL", "redis.call('INCR', 'n')", "0") + "*2\r\n$4\r\nIN"
	for preamble, want := range map[string]string{"": `"2"`, string(s.FS.Get(s.Path())): `"3"`} {
		fsys, path := disktest.New(), filepath.Join(s.Dir, "appendonly.aof")
		fsys.Put(path, []byte(preamble+commands))
		next, err := testkit.StartSaver(t, fsys, s.Dir, testkit.Logged("always")...)
		require.NoError(t, err)
		next.Restart(disktest.LoseUnsynced).Want("GET n", want)
		require.Nil(t, fsys.Get(path))
		require.NotNil(t, fsys.Get(path+".imported"))
	}
}

func TestWithoutALogTheSnapshotIsLoadedAndThenTheLogCounts(t *testing.T) {
	s := testkit.NewSaver(t)
	s.Run("SET k saved", "SAVE")
	next := s.Restart(disktest.LoseUnsynced)
	next.Want("GETSET k logged", `"saved"`)
	next.Restart(disktest.LoseUnsynced).Want("GET k", `"logged"`)
}
