package engine

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStringEffects(t *testing.T) {
	r := newRig(t)
	r.wantEffects("set k v; set k v xx keepttl; set k w nx; setnx k w", "set k v", "set k v xx keepttl")
	r.wantEffects("set k get xx get keepttl; getset k v", "set k get xx keepttl", "SET k v")
	r.wantEffects("set k v xx get ex 5; setex k 6 v; psetex k 7 v; set k v exat 2000000000",
		"SET k v PXAT 1000000005000", "SET k v PXAT 1000000006000", "SET k v PXAT 1000000000007", "SET k v PXAT 2000000000000")
	r.wantEffects("getex k; getex k px 9; getex k persist; getex k persist; getex k exat 1",
		"PEXPIREAT k 1000000000009", "PERSIST k", "DEL k")
	r.wantEffects("incr n; incrbyfloat n 0.5; incr n; getdel n; getdel n", "incr n", "SET n 1.5 KEEPTTL", "DEL n")
	r.wantEffects("mset a 1 b 2; msetnx c 1 a 2", "mset a 1 b 2")
}

func TestStringEvents(t *testing.T) {
	r := newRig(t)
	r.wantEvents("set k v ex 5; getex k ex 6; getex k persist; getset k w; getdel k",
		"set k", "expire k", "expire k", "persist k", "set k", "del k")
	r.wantEvents("append k 1; setrange k 1 2; decrby k 0; incrbyfloat k 1; mset a 1 b 2",
		"append k", "setrange k", "incrby k", "incrbyfloat k", "set a", "set b")
	r.wantEvents("set a 2 nx; set z 1 xx; incrby a x; setrange a 536870912 x; getex a; getex a ex 0")
}

func TestWritesThatRevealAValueCountAsReads(t *testing.T) {
	r := newRig(t)
	r.replay("set a 1; incr a; set a 2 get; getex a; copy a b; getdel missing; bitop or d a missing; bitfield a set u1 0 1")
	assert.Contains(t, r.Info("stats"), "keyspace_hits:4\r\nkeyspace_misses:2\r\n")
}

func TestNoCommandBuildsAStringBeyondTheLimit(t *testing.T) {
	r := newRig(t)
	r.MaxString = 8
	require.Equal(t, ":8", r.do("setrange k 7 x"))
	for _, line := range []string{"append k x", "setrange k 7 xx", "setbit k 64 1", "bitfield k set u8 #8 1", "bitfield k set u8 #2305843009213693952 1"} {
		assert.True(t, strings.HasPrefix(r.do(line), "-ERR"), line)
	}
	assert.Equal(t, "\x00\x00\x00\x00\x00\x00\x00x", r.do("get k"))
}

func TestAccessFollowsTheOptions(t *testing.T) {
	e := New(Options{})
	for line, want := range map[string][]Access{
		"set k get":                           {Writes},
		"set k v ex 1 get":                    {Reads | Writes},
		"set k v ifeq old":                    {Reads | Writes},
		"delex k":                             {Writes},
		"delex k ifne old":                    {Reads | Writes},
		"bitfield k overflow sat get u8 0":    {Reads},
		"bitfield k get u8 0 incrby u8 0 1":   {Reads | Writes},
		"sort k get store by store limit 0 1": {Reads},
		"sort k store a store b":              {Reads, Writes},
	} {
		var got []Access
		args := splitArgs(line)
		for _, access := range e.Lookup(args).KeysIn(args) {
			got = append(got, access)
		}
		assert.Equal(t, want, got, line)
	}
}

func splitArgs(line string) [][]byte { return bytes.Fields([]byte(line)) }

// silence is a sink for the replies of the hottest commands that keeps nothing.
type silence struct{ Sink }

func (silence) OK()         {}
func (silence) Int(int64)   {}
func (silence) Flag(bool)   {}
func (silence) Bulk([]byte) {}
func (silence) Mark() int   { return 0 }

func hotStringCommands() []string {
	return []string{"get k", "set k 12345", "incr k", "set k 12345 xx ex 100", "expire k 100", "set k 12345 ifne 0 keepttl"}
}

// repeatable returns a function that runs a command on an existing key, with a log attached.
func repeatable(t testing.TB, line string) func() {
	e := New(Options{})
	e.Attach(ToLog, func([]byte) {})
	call := func(line string) func() {
		c := &Call{Args: splitArgs(line), Session: new(Session), Reply: silence{}}
		require.NoError(t, e.Admit(c))
		return func() { e.Execute(c) }
	}
	call("set k 12345")()
	return call(line)
}

func TestHotStringCommandsAllocateNothing(t *testing.T) {
	for _, line := range hotStringCommands() {
		assert.Zero(t, testing.AllocsPerRun(100, repeatable(t, line)), line)
	}
}

func BenchmarkStringCommands(b *testing.B) {
	for _, line := range hotStringCommands() {
		b.Run(line, func(b *testing.B) {
			run := repeatable(b, line)
			b.ReportAllocs()
			for b.Loop() {
				run()
			}
		})
	}
}
