package server_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

var operatorSeeds = flag.Uint64("operator-seeds", 16, "how many sequences TestOperatorSequences tries")

// A comeback is a way for a server to start again.
type comeback int

const (
	withoutLog comeback = iota
	withLogAfterKill
	withLogAfterPowerCut
	comebacks
)

// promises hold the data that the documentation lets each comeback find.
type promises [comebacks][]string

// An operator does everyday things to a server whose disk fails now and then.
type operator struct {
	*testkit.Saver
	random  *rand.Rand
	primary *testkit.Saver
	disk    moodyDisk
	diary   []string
	writes  int

	settings map[string]string
	// hadLog means that the log has been on since the start, and protected that its first rewrite is known to be over.
	hadLog, protected, following, stopped bool
	// data is what the server held when last asked, and sinceAck all that it has held since it acknowledged a write.
	data     string
	sinceAck []string
	promised promises
}

// A moodyDisk decides the fate of each operation, and may keep what a crash before one would leave.
type moodyDisk struct {
	sync.Mutex
	fails     func(disktest.Op) bool
	countdown int
	crash     func()
}

func (d *moodyDisk) intercept(op disktest.Op) error {
	if strings.HasSuffix(op.Path, ".rdb") {
		time.Sleep(50 * time.Microsecond) // so that the operator's next step overlaps a save or a rewrite
	}
	d.Lock()
	defer d.Unlock()
	if d.countdown--; d.countdown == 0 {
		d.crash()
	}
	if d.fails != nil && d.fails(op) {
		return syscall.ENOSPC
	}
	return nil
}

func (d *moodyDisk) set(change func()) {
	d.Lock()
	defer d.Unlock()
	change()
}

func pick[T any](o *operator, choices ...T) T { return choices[o.random.IntN(len(choices))] }

func (o *operator) note(format string, args ...any) {
	o.diary = append(o.diary, fmt.Sprintf(format, args...))
}

// try reports whether a command succeeds.
func (o *operator) try(args ...string) bool {
	reply := o.Do(args...)
	o.note("%q: %.100s", args, reply)
	return reply.Kind != '-'
}

func (o *operator) logs() bool  { return o.settings["appendonly"] == "yes" }
func (o *operator) saves() bool { return o.settings["save"] != "" }

// look reads the data. Each unit adds to a list in two databases.
func (o *operator) look() {
	lists := o.Do("EVAL_RO", "local a = redis.call('LRANGE', 'l', 0, -1) redis.call('SELECT', 1) return {a, redis.call('LRANGE', 'l', 0, -1)}", "0").Elems
	o.data = lists[0].String()
	require.Equal(o.T, o.data, lists[1].String(), "half a unit")
	o.sinceAck = append(o.sinceAck, o.data)
	o.allow()
}

// allow lets every comeback find the present data.
func (o *operator) allow() {
	for way := range comebacks {
		o.promised[way] = append(o.promised[way], o.data)
	}
}

// promiseIf says that some comebacks must find nothing older than the present data.
func (o *operator) promiseIf(holds bool, ways ...comeback) {
	for _, way := range ways {
		if holds {
			o.promised[way] = []string{o.data}
		}
	}
}

func (o *operator) write() {
	o.writes++
	target := o.Saver
	if o.following {
		target = o.primary
	}
	c := target.Dial()
	defer c.Conn.Close()
	c.Write(fmt.Sprintf("MULTI\r\nRPUSH l %d\r\nSELECT 1\r\nRPUSH l %[1]d\r\nEXEC\r\nQUIT\r\n", o.writes))
	acked := strings.Contains(c.WantClosed(), "*3\r\n")
	o.note("write %d: %t", o.writes, acked)
	if o.following {
		o.AwaitSync(o.primary.Client)
	}
	if o.look(); acked && !o.following {
		o.sinceAck = []string{o.data}
		o.promiseIf(o.protected, withLogAfterKill)
		o.promiseIf(o.protected && o.settings["appendfsync"] == "always", withLogAfterPowerCut)
	}
}

func (o *operator) configure() {
	o.set(pick(o, "appendonly yes", "appendonly no", "save ", "save 3600 1", "appendfsync always", "appendfsync everysec", "appendfsync no"))
}

func (o *operator) set(setting string) {
	name, value, _ := strings.Cut(setting, " ")
	if o.try("CONFIG", "SET", name, value) {
		o.settings[name] = value
		o.hadLog, o.protected = o.hadLog || o.logs(), o.protected && o.logs()
	}
}

func (o *operator) waitForLog() {
	if o.logs() && !o.following && o.Do("WAITAOF", "1", "0", "5").Elems[0].String() == ":1" {
		o.note("WAITAOF")
		o.protected = true
		o.promiseIf(true, withLogAfterKill, withLogAfterPowerCut)
	}
}

func (o *operator) save() {
	saved := o.try("SAVE")
	o.promiseIf(saved, withoutLog)
	o.promiseIf(saved && o.hadLog && !o.logs(), withLogAfterKill, withLogAfterPowerCut)
	if saved && o.logs() && !o.following {
		o.keepAcknowledged()
	}
}

func (o *operator) keepAcknowledged() {
	o.promised[withLogAfterKill] = slices.DeleteFunc(o.promised[withLogAfterKill], func(data string) bool { return !slices.Contains(o.sinceAck, data) })
}

func (o *operator) startBackgroundWork() {
	o.Advance(pick(o, 0, time.Hour))
	o.try(pick(o, "BGSAVE", "BGREWRITEAOF"))
}

func (o *operator) changeRole() {
	if o.following {
		if o.following = !o.try("REPLICAOF", "NO", "ONE"); !o.following {
			o.protected = o.logs()
			o.promiseIf(o.logs(), withLogAfterKill, withLogAfterPowerCut)
			o.promiseIf(o.saves() && !o.logs(), withoutLog)
		}
		return
	}
	o.note("follow")
	o.Follow(o.primary.Server.Addr())
	o.AwaitSync(o.primary.Client)
	o.following, o.protected = true, false
	o.look()
	o.promiseIf(o.logs() && o.Info("aof_last_write_status") == "ok", withLogAfterKill, withLogAfterPowerCut)
	o.promiseIf(o.saves() && o.Info("rdb_last_bgsave_status") == "ok", withoutLog)
}

func (o *operator) changeDisk() {
	o.setFault(pick(o, "none", "none", "none", "none", "any", "some", "write", "sync", "syncdir", "rename", "remove", ".base.rdb", ".incr.aof", ".manifest", "dump.rdb"))
}

// setFault takes a kind of operation, the end of a file's name, or one of none, any and some.
func (o *operator) setFault(fault string) {
	dice := rand.New(rand.NewPCG(o.random.Uint64(), 0))
	o.note("fault: %s", fault)
	o.disk.set(func() {
		o.disk.fails = func(op disktest.Op) bool {
			return fault == "any" || fault == "some" && dice.IntN(12) == 0 || fault == op.Kind || strings.HasSuffix(op.Path, fault)
		}
	})
}

func (o *operator) shutDown() {
	way := pick(o, "SHUTDOWN", "SHUTDOWN SAVE", "SHUTDOWN NOSAVE", "SHUTDOWN FORCE", "signal", "Close")
	if o.stopped = agreesToStop(o.Saver, way); !o.stopped {
		o.note("%s is refused", way)
		return
	}
	err := o.Server.Close()
	o.note("%s: %v", way, err)
	forced := way == "SHUTDOWN FORCE" || way == "Close"
	saved := (way == "SHUTDOWN SAVE" || o.saves() && way != "SHUTDOWN NOSAVE") && (!forced || way == "Close" && err == nil)
	o.promiseIf(saved, withoutLog)
	o.promiseIf(saved && o.hadLog || o.logs() && err == nil, withLogAfterKill, withLogAfterPowerCut)
	if o.logs() && !forced {
		o.keepAcknowledged()
	}
}

// plan returns what to do next. Single steps would seldom come to a stop with a log that has fallen behind.
func (o *operator) plan() []func() {
	if o.random.IntN(16) == 0 {
		return []func(){
			func() { o.set("appendonly no") }, o.write, func() { o.setFault(pick(o, "rename", ".base.rdb")) },
			func() { o.set("appendonly yes") }, o.write, o.shutDown,
		}
	}
	return []func(){pick(o, o.write, o.write, o.write, o.write, o.configure, o.configure, o.waitForLog, o.save,
		o.startBackgroundWork, o.changeRole, o.changeDisk, o.changeDisk, o.shutDown)}
}

// step does one thing. Sometimes the server crashes during it or after it.
func (o *operator) step(do func()) {
	loss, before := disktest.Loss(o.random.IntN(int(disktest.Losses))), o.promised
	for way := range before {
		before[way] = slices.Clone(before[way])
	}
	var left *disktest.FS
	crash := func() { left = o.FS.Crash(loss) }
	if o.random.IntN(6) == 0 {
		o.disk.set(func() { o.disk.countdown, o.disk.crash = 1+o.random.IntN(30), crash })
	}
	do()
	o.disk.set(func() { o.disk.countdown = 0 })
	switch {
	case left != nil:
		o.note("a crash came before that had ended")
		o.promised = before
		o.allow()
	case o.stopped || o.random.IntN(12) == 0:
		crash()
	default:
		return
	}
	o.disk.set(func() { o.disk.fails = nil })
	_ = o.Server.Close() // on a disk that no longer counts
	if loss == disktest.LoseNothing {
		o.promised[withLogAfterPowerCut] = slices.Clone(o.promised[withLogAfterKill])
	} else {
		o.promised[withLogAfterKill] = slices.Clone(o.promised[withLogAfterPowerCut])
	}
	o.note("restart after loss %d", loss)
	o.start(left)
}

// start checks both ways to start from a disk, and goes on with one, since CONFIG REWRITE may have been forgotten.
func (o *operator) start(left *disktest.FS) {
	before, chosen := o.promised, pick(o, o.settings["appendonly"], o.settings["appendonly"], "yes", "no")
	found := map[comeback]string{}
	for _, appendonly := range map[string][]string{"yes": {"no", "yes"}, "no": {"yes", "no"}}[chosen] {
		o.settings["appendonly"] = appendonly
		var settings []string
		for name, value := range o.settings {
			settings = append(settings, name, value)
		}
		next, err := testkit.StartSaver(o.T, left.Crash(disktest.LoseNothing), o.Dir, settings...)
		require.NoError(o.T, err)
		o.Saver = next
		o.look()
		way := map[string]comeback{"no": withoutLog, "yes": withLogAfterKill}[appendonly]
		require.Contains(o.T, before[way], o.data, "with appendonly %s", appendonly)
		if found[way] = o.data; appendonly != chosen {
			require.NoError(o.T, next.Server.Close())
		}
	}
	o.note("with %v, found %v", o.settings, found)
	o.promised = promises{{found[withoutLog]}, {found[withLogAfterKill]}, {found[withLogAfterKill]}}
	o.hadLog, o.protected, o.following, o.stopped, o.sinceAck = o.logs(), o.logs(), false, false, nil
	o.look()
	o.promiseIf(o.logs(), withLogAfterKill, withLogAfterPowerCut)
	o.FS.Intercept(o.disk.intercept)
}

// A seed fixes the operator's choices. How they overlap the server's background work differs from run to run.
func TestOperatorSequences(t *testing.T) {
	for seed := range *operatorSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { // not in parallel, or all servers are held until the last seed ends
			o := &operator{Saver: &testkit.Saver{T: t, Dir: t.TempDir()}, random: rand.New(rand.NewPCG(seed, 0)), primary: testkit.NewPeer(t), promised: promises{{"[]"}, {"[]"}, {"[]"}}}
			defer func() {
				if t.Failed() {
					t.Log(strings.Join(o.diary, "\n"))
				}
			}()
			o.settings = map[string]string{"appendonly": pick(o, "yes", "no"), "appendfsync": "always", "save": pick(o, "", "3600 1"), "io-threads": "1"}
			o.primary.Run("RPUSH l primary", "SELECT 1", "RPUSH l primary")
			o.start(disktest.New())
			for range 50 {
				for _, do := range o.plan() {
					o.step(do)
				}
			}
		})
	}
}
