package server_test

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
func (s *saver) withLog(content []byte) *disktest.FS {
	fsys := s.fs.Crash(disktest.LoseNothing)
	fsys.Put(s.logPath("1.incr.aof"), content)
	return fsys
}

func TestTheLogCutAtEveryByte(t *testing.T) {
	s := newSaver(t, logged("always")...)
	state := func(s *saver) string {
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
		s.run(unit...)
		states, ends = append(states, state(s)), append(ends, bytes.LastIndex(s.fs.Get(s.logPath("1.incr.aof")), []byte("#CRC")))
	}
	content := s.fs.Get(s.logPath("1.incr.aof"))
	for size := range len(content) + 1 {
		whole, _ := slices.BinarySearch(ends, size+1)
		t.Run(strconv.Itoa(size), func(t *testing.T) { // which lets go of the servers
			cut, err := startSaver(t, s.withLog(content[:size]), s.dir, logged("always", "hz", "1")...)
			require.NoError(t, err)
			require.Equal(t, states[whole-1], state(cut))
			cut.run("SET later v")
			again := cut.restart(disktest.LoseUnsynced, "hz", "1", "aof-load-truncated", "no")
			again.Want("GET later", `"v"`)
			require.Equal(t, states[whole-1], state(again))
		})
	}
}

func TestATornTailIsKeptAsideOrStopsTheStart(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.run("SET k v")
	path, tail := s.logPath("1.incr.aof"), testkit.Encode("MULTI")+"*2\r\n$3\r\nDE\x00\x00\x00"
	sound := s.fs.Get(path)
	fsys := s.withLog(slices.Concat(sound, []byte(tail)))

	_, err := startSaver(t, fsys, s.dir, logged("always", "aof-load-truncated", "no")...)
	require.ErrorContains(t, err, fmt.Sprintf("%s is damaged at offset %d", path, len(sound)))
	require.ErrorContains(t, err, "tandem check-aof --fix "+s.logPath("manifest"))

	var log bytes.Buffer
	next, err := server.StartOn(fsys, server.Config{
		Settings: testkit.Settings{"dir": s.dir, "appendonly": "yes"}, Logger: slog.New(slog.NewTextHandler(&log, nil)),
	})
	require.NoError(t, err)
	require.NoError(t, next.Close())
	require.Contains(t, log.String(), "Cut a torn tail")
	require.Equal(t, sound, fsys.Get(path))
	require.Equal(t, tail, string(fsys.Get(fmt.Sprint(path, ".cut-", len(sound)))))
}

func TestATornTailOnAFullDiskIsCutWithoutACopy(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.run("SET k v")
	unsealed := testkit.Encode("INCR", "n")
	full := &saver{fs: s.withLog(append(s.fs.Get(s.logPath("1.incr.aof")), unsealed+"*2\r\n$3\r\nDE"...))}
	full.failEvery("write")
	next, err := startSaver(t, full.fs, s.dir, logged("always")...)
	require.NoError(t, err)
	next.Want("MGET k n", `["v" "1"]`)
	require.Equal(t, "1.base.rdb 1.incr.aof manifest", next.logFiles())

	next.fs.Intercept(nil)
	next.run("INCR n", "INCR n")
	next.restart(disktest.LoseUnsynced, "aof-load-truncated", "no").Want("GET n", `"3"`)
}

func TestRestartsDoNotHideTheLogsGrowth(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.Do("SET", "k", strings.Repeat("x", 3000))
	next := s.restart(disktest.LoseNothing, "auto-aof-rewrite-min-size", "2000")
	next.awaitRewrite()
	require.Equal(t, "2.base.rdb 2.incr.aof manifest", next.logFiles())
	require.Equal(t, "0", next.restart(disktest.LoseNothing, "auto-aof-rewrite-min-size", "0").Info("aof_rewrites"))
}

func TestALogThatCannotBeTrustedStopsTheStartAndStays(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.run("SET k value67890", "SET other v")
	path := s.logPath("1.incr.aof")
	sound := string(s.fs.Get(path))
	for content, want := range map[string]string{
		strings.Replace(sound, "value", "valud", 1): "damaged at offset 0 ",
		strings.Replace(sound, "SET", "SEU", 1):     "don't match their checksum",
		strings.Replace(sound, "$10", "$90", 1):     "tandem check-aof --fix",
		sound + testkit.Encode("NOSUCH", "k"):       fmt.Sprintf("can't be replayed at offset %d: unknown command 'NOSUCH'", len(sound)),
		sound + testkit.Encode("SELECT", "99"):      "DB index is out of range",
		sound + testkit.Encode("SUBSCRIBE", "c"):    "not a command that can be replayed",
	} {
		fsys := s.withLog([]byte(content))
		_, err := startSaver(t, fsys, s.dir, logged("always", "save", "1 0")...)
		require.ErrorContains(t, err, path)
		require.ErrorContains(t, err, want)
		require.Equal(t, content, string(fsys.Get(path)))
		require.Nil(t, fsys.Get(s.path()))
	}
	for _, file := range []string{"1.base.rdb", "1.incr.aof", "manifest"} {
		fsys := s.fs.Crash(disktest.LoseNothing)
		require.NoError(t, fsys.Remove(s.logPath(file)))
		_, err := startSaver(t, fsys, s.dir, logged("always")...)
		require.ErrorContains(t, err, s.logPath(file)+" is missing")
	}
	fsys := s.fs.Crash(disktest.LoseNothing)
	fsys.Put(s.logPath("1.base.rdb"), nil)
	_, err := startSaver(t, fsys, s.dir, logged("always")...)
	require.ErrorContains(t, err, "is not a snapshot")
}

func TestKeysThatExpiredWhileTheServerWasDownStayGone(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.millis.Add(-time.Hour.Milliseconds())
	s.run("SET based 1 EX 10", "SET saved 1 EX 10", "BGREWRITEAOF")
	s.awaitRewrite()
	s.run("INCR based", "PERSIST saved", "RPUSH l a", "EXPIRE l 10", "RPUSH l b")
	next := s.restart(disktest.LoseUnsynced)
	next.Want("MGET based saved", `[nil "1"]`)
	next.Want("RPUSH l c", ":1")
	next.restart(disktest.LoseUnsynced).Want("LRANGE l 0 -1", `["c"]`)
}

func TestLoadingCountsAndLogsNothing(t *testing.T) {
	s := newSaver(t, logged("always")...)
	sha := s.Do("SCRIPT", "LOAD", "return 1").Text
	s.run(`FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() return 2 end)"`, "MULTI", "SET k v", "GETSET k w", "EXEC")
	next := s.restart(disktest.LoseUnsynced)
	info := next.Do("INFO", "everything").Text
	for _, field := range []string{"total_commands_processed", "keyspace_hits", "txn_committed", "rdb_changes_since_last_save"} {
		require.Contains(t, info, "\n"+field+":0\r")
	}
	next.run("DEBUG LOADAOF")
	next.Want("EVALSHA "+sha+" 0", ":1")
	next.Want("FCALL f 0", ":2")
	next.Want("GET k", `"w"`)
	require.Equal(t, s.fs.Get(s.logPath("1.incr.aof")), next.fs.Get(s.logPath("1.incr.aof")))

	next.fs.Put(s.logPath("1.incr.aof"), []byte("junk"))
	require.Contains(t, next.Do("DEBUG", "LOADAOF").Raw, "is damaged")
	next.Want("GET k", `"w"`)
}

func TestClientsGetLOADINGDuringALoad(t *testing.T) {
	s := newSaver(t, logged("always")...)
	s.run("SET k v")
	slow := &saver{t: t, fs: s.fs.Crash(disktest.LoseNothing)}
	reached, release := slow.stall("append", ".incr.aof")
	addr, started := "127.0.0.1:"+testenv.FreePort(t), make(chan *server.Server, 1)
	go func() {
		next, _ := server.StartOn(slow.fs, server.Config{Addr: addr, Settings: testkit.Settings{"dir": s.dir, "appendonly": "yes"}})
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
	s := newSaver(t, logged("always")...)
	s.run("SET k v")
	slow := &saver{t: t, fs: s.fs.Crash(disktest.LoseNothing)}
	reached, release := slow.stall("append", ".incr.aof")
	addr, began := "127.0.0.1:"+testenv.FreePort(t), time.Now()
	started := make(chan *server.Server, 1)
	go func() {
		next, _ := server.StartOn(slow.fs, server.Config{Addr: addr, Settings: testkit.Settings{"dir": s.dir, "appendonly": "yes"}})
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
	s := newSaver(t)
	s.run("SET n 1", "SAVE")
	commands := testkit.Encode("INCR", "n") + testkit.Encode("EVAL", "redis.call('INCR', 'n')", "0") + "*2\r\n$4\r\nIN"
	for preamble, want := range map[string]string{"": `"2"`, string(s.fs.Get(s.path())): `"3"`} {
		fsys, path := disktest.New(), filepath.Join(s.dir, "appendonly.aof")
		fsys.Put(path, []byte(preamble+commands))
		next, err := startSaver(t, fsys, s.dir, logged("always")...)
		require.NoError(t, err)
		next.restart(disktest.LoseUnsynced).Want("GET n", want)
		require.Nil(t, fsys.Get(path))
		require.NotNil(t, fsys.Get(path+".imported"))
	}
}

func TestWithoutALogTheSnapshotIsLoadedAndThenTheLogCounts(t *testing.T) {
	s := newSaver(t)
	s.run("SET k saved", "SAVE")
	next := s.restart(disktest.LoseUnsynced)
	next.Want("GETSET k logged", `"saved"`)
	next.restart(disktest.LoseUnsynced).Want("GET k", `"logged"`)
}
