package conformance

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// chanceTemplates are the writes whose effects differ from their requests.
const chanceTemplates = `
SPOP $set _|$count
SET $str $val EX+100000|PX+100000000
EXPIRE $key 100000
INCREX $str BYINT+$int|BYFLOAT+0.5 _|UBOUND+3|LBOUND+0+SATURATE _|PERSIST|EX+100000|EX+100000+ENX
MSETEX 2 $str $val $str $val _|NX|XX _|KEEPTTL|EX+100000
XADD auto * $word $val
XDELEX $stream _|DELREF|ACKED IDS 2 $id $id
XACKDEL $stream g _|DELREF|ACKED IDS 2 $id $id
XTRIM $stream MAXLEN $count DELREF|ACKED
`

// A pairing is a primary, a replica and the tap between them.
type pairing struct {
	t                *testing.T
	primary, replica *testkit.Client
	tap              *testkit.Tap
	random           *commandGenerator
}

func startPeer(t *testing.T, kind string, settings testkit.Settings) string {
	settings["enable-debug-command"], settings["repl-diskless-sync-delay"], settings["repl-ping-replica-period"] = "yes", "0", "3600"
	settings["shutdown-timeout"], settings["repl-backlog-size"], settings["hz"] = "0", "256kb", "100"
	if kind == "Tandem" {
		return testkit.Tandem(t, settings)
	}
	var args []string
	for name, value := range settings {
		args = append(args, "--"+name, value)
	}
	return testkit.Redis(t, args...)
}

// write sends random commands: bare, in transactions, and in scripts of which some fail halfway.
func (p *pairing) write(steps int) {
	var requests [][]string
	for range steps {
		for _, m := range p.random.step() {
			if m.conn == 0 {
				requests = append(requests, m.args)
			}
		}
		if p.random.oneIn(5) {
			requests = append(requests, p.random.command(chanceTemplates).args)
		}
		if p.random.oneIn(10) {
			script := "redis.call('INCR', 'runs') redis.pcall(unpack(ARGV)) redis.call('LPUSH', 'runs', 1) redis.call('DEL', 'runs')"
			requests = append(requests, append([]string{"EVAL", script, "0"}, p.random.command(templates).args...))
		}
	}
	p.primary.Write(testkit.Pipeline(requests...))
	for range requests {
		p.primary.Read()
	}
}

// ballast writes a key that doesn't compress, in a database that no random command flushes.
func (p *pairing) ballast(size int) {
	var value strings.Builder
	for value.Len() < size {
		fmt.Fprintf(&value, "%016x", p.random.Uint64())
	}
	p.primary.Do("EVAL", "redis.call('SELECT', 9) redis.call('SET', 'ballast', ARGV[1])", "0", value.String())
}

func (p *pairing) wantSame(fullSyncs, resumed int) {
	p.t.Helper()
	p.replica.AwaitSync(p.primary)
	require.Equal(p.t, p.primary.Do("DEBUG", "DIGEST").Text, p.replica.Do("DEBUG", "DIGEST").Text)
	require.Equal(p.t, "0", p.replica.Info("unexpected_error_replies"))
	require.Equal(p.t, fmt.Sprint(fullSyncs, resumed), p.primary.Info("sync_full")+" "+p.primary.Info("sync_partial_ok"))
}

func (p *pairing) awaitCut() {
	p.t.Helper()
	testkit.Await(p.t, "the link is cut", p.tap.Shut)
	p.replica.AwaitInfo("master_link_status", "down")
}

func (p *pairing) cutInSnapshot() {
	p.replica.Want("SET old data", "+OK")
	p.write(300)
	p.ballast(100_000)
	p.tap.CutAfter(50_000)
	p.replica.Follow(p.tap.Addr())
	p.write(100)
	p.awaitCut()
	p.replica.Want("KEYS *", `["old"]`)
	p.tap.Mend()
	p.write(300)
	p.wantSame(2, 0)
	p.write(1000)
	p.wantSame(2, 0)
}

func (p *pairing) cutInTransaction() {
	p.primary.Do("SELECT", "3")
	p.primary.Do("SET", "before", "1")
	p.replica.AwaitSync(p.primary)
	digest := p.replica.Do("DEBUG", "DIGEST").Text
	p.tap.CutAfter(1000)
	p.primary.Do("EVAL", "redis.call('SET', 'first', 1) redis.call('SET', 'second', string.rep('x', 2000))", "0")
	p.awaitCut()
	require.Equal(p.t, digest, p.replica.Do("DEBUG", "DIGEST").Text)
	p.write(200)
	p.tap.Mend()
	p.wantSame(2, 1)
}

func (p *pairing) overrunBacklog() {
	p.tap.CutAfter(0)
	p.awaitCut()
	p.primary.AwaitInfo("connected_slaves", "0")
	p.ballast(400_000)
	p.write(200)
	p.tap.Mend()
	p.write(200)
	p.wantSame(3, 1)
}

// swapRoles promotes the replica, and has the old primary follow it without a snapshot.
func (p *pairing) swapRoles(replicaAddr string) {
	p.replica.Want("REPLICAOF NO ONE", "+OK")
	p.primary, p.replica = p.replica, p.primary
	p.write(200)
	p.replica.Follow(replicaAddr)
	p.write(200)
	p.wantSame(0, 1)
}

func TestReplicasEndWithThePrimarysData(t *testing.T) {
	for i, c := range []struct{ primary, replica, diskless string }{
		{"Tandem", "Tandem", "yes"}, {"Redis", "Tandem", "yes"}, {"Tandem", "Redis", "yes"},
		{"Tandem", "Tandem", "no"}, {"Redis", "Tandem", "no"}, {"Tandem", "Redis", "no"},
	} {
		t.Run(fmt.Sprintf("%s to %s, diskless %s", c.primary, c.replica, c.diskless), func(t *testing.T) {
			t.Parallel()
			primary := startPeer(t, c.primary, testkit.Settings{"repl-diskless-sync": c.diskless})
			replica := startPeer(t, c.replica, testkit.Settings{})
			p := &pairing{
				t: t, primary: testkit.Dial(t, primary), replica: testkit.Dial(t, replica), tap: testkit.NewTap(t, primary),
				random: &commandGenerator{Rand: rand.New(rand.NewPCG(*sequenceSeed, uint64(i)))},
			}
			p.cutInSnapshot()
			p.cutInTransaction()
			p.overrunBacklog()
			p.primary.Want("WAIT 1 0", ":1")
			p.replica.AwaitSync(p.primary)
			p.swapRoles(replica)
		})
	}
}
