package engine

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// newStaleRig has a hash h in which a and b have expired and c has not, and a hash gone with only an expired field.
func newStaleRig(t *testing.T) *rig {
	r := newRig(t)
	r.replay("HSET h a 1 b 2 c 3; HPEXPIRE h 10 FIELDS 2 a b; HSETEX gone PX 11 FIELDS 1 a 1; EXPIRE gone 100")
	r.advance(12 * time.Millisecond)
	return r
}

func TestFieldEffectsAreCommandsOfRedis74(t *testing.T) {
	const soon, later = "1000000001000", "1000000002000"
	r := newRig(t)
	r.do("HSET h a 1 b 2 c 3 d 4")
	r.wantEffects("HEXPIRE h 1 FIELDS 2 a nope", "HPEXPIREAT h "+soon+" FIELDS 1 a")
	r.wantEffects("HPEXPIRE h 2000 FIELDS 2 a b nx", "HPEXPIREAT h "+later+" nx FIELDS 1 b")
	r.wantEffects("HINCRBYFLOAT h a 0.5", "MULTI; HSET h a 1.5; HPEXPIREAT h "+soon+" FIELDS 1 a; EXEC")
	r.wantEffects("HSETEX h KEEPTTL FIELDS 2 b 5 c 6", "MULTI; HSET h b 5 c 6; HPEXPIREAT h "+later+" FIELDS 1 b; EXEC")
	r.wantEffects("HSETEX h FXX EX 1 FIELDS 1 c 7", "MULTI; HSET h c 7; HPEXPIREAT h "+soon+" FIELDS 1 c; EXEC")
	r.wantEffects("HGETEX h PERSIST FIELDS 2 c d", "HPERSIST h FIELDS 1 c")
	r.wantEffects("HGETEX h EX 2 FIELDS 2 c nope", "HPEXPIREAT h "+later+" FIELDS 1 c")
	r.wantEffects("HEXPIRE h 9 XX FIELDS 1 d; HPERSIST h FIELDS 1 d; HGETEX h FIELDS 1 a; HGETDEL h FIELDS 1 nope; HSETEX h FNX FIELDS 1 a 1")
	require.Empty(t, r.events)
	r.wantEffects("HGETDEL h FIELDS 3 a nope a", "HDEL h a")
	r.wantEffects("HEXPIRE h 0 FIELDS 2 b c", "MULTI; HDEL h b; HDEL h c; EXEC")
	r.wantEvents("HSETEX h EX 1 FIELDS 1 d 1; HPERSIST h FIELDS 1 d", "hset h", "hexpire h", "hpersist h")
	r.wantEvents("HSETEX h PXAT 0 FIELDS 2 d 1 d 2", "hset h", "hdel h", "del h")
}

func TestFieldsAreGoneBeforeTheNextCommand(t *testing.T) {
	r := newRig(t)
	r.do("HSETEX h PX 10 FIELDS 1 a 1")
	r.advance(10 * time.Millisecond)
	require.Equal(t, "*1 :0", r.do("HPTTL h FIELDS 1 a"))

	r = newStaleRig(t)
	r.wantEffects("DBSIZE", "HDEL h a", "HDEL h b", "HDEL gone a")
	require.Equal(t, []string{"hexpired h", "hexpired gone", "del gone"}, r.events)
	require.Equal(t, ":1 listpack", r.do("HLEN h")+" "+r.do("OBJECT ENCODING h"))
	require.Contains(t, r.Info("stats"), "expired_subkeys:3\r")
	require.Zero(t, r.fieldsDue)
}

func TestCommandsLeaveABacklogOfFieldsToTheSweep(t *testing.T) {
	r := newRig(t)
	for i := range 3 * fieldBatch {
		r.do(fmt.Sprintf("HSETEX h PX 1 FIELDS 1 %d v", i))
	}
	r.advance(time.Second)
	r.replay("HSET h kept v; HSET h kept v")
	require.Len(t, r.records, fieldBatch+2)
	require.Equal(t, "*2 kept v", r.do("HGETALL h"))
	require.True(t, r.Sweep(0))
	require.False(t, r.Sweep(time.Minute))
	require.Equal(t, ":1", r.do("HLEN h"))
}

func TestNoCommandSeesOrBuildsOnAFieldThatAwaitsTheSweep(t *testing.T) {
	for line, want := range map[string]string{
		"HGET h a": "nil", "HMGET h a a c": "*3 nil nil 3", "HEXISTS h a": ":0", "HSTRLEN h a": ":0",
		"HGETALL h": "*2 c 3", "HKEYS gone": "*0", "HVALS h": "*1 3", "HSCAN h 0 NOVALUES": "*2 0 *1 c",
		"HRANDFIELD h": "c", "HRANDFIELD h 3": "*1 c", "HRANDFIELD h -2": "*2 c c", "HRANDFIELD gone": "nil",
		"HTTL h FIELDS 2 a c": "*2 :-2 :-1", "SORT_RO s ALPHA GET *->a GET *->c": "*2 nil 3",

		"HSET h a 9": ":1", "HSETNX h a 9": ":1", "HINCRBY h a 5": ":5", "HINCRBYFLOAT gone a 5": "5",
		"HEXPIRE h 9 FIELDS 1 a": "*1 :-2", "HPERSIST h FIELDS 1 a": "*1 :-2", "HGETEX h PERSIST FIELDS 1 a": "*1 nil",
		"HGETDEL gone FIELDS 1 a": "*1 nil", "HSETEX h FXX FIELDS 1 a 1": ":0", "HSETEX gone FNX KEEPTTL FIELDS 1 a 1": ":1",
	} {
		for _, held := range []bool{false, true} {
			r := newStaleRig(t)
			r.SweepOff = true
			r.HoldExpiry(HeldByPrimary, held)
			r.do("SADD s h")
			r.records = nil
			require.Equal(t, want, r.do(line), line)
			if name, _, _ := strings.Cut(line, " "); r.Lookup([][]byte{[]byte(name)}).Flags&Write != 0 {
				require.Regexp(t, `^(MULTI; )?HDEL (h|gone) a`, r.records[0], line)
			} else if held {
				require.Empty(t, r.records, line)
			}
		}
	}
}

func TestAReplicaKeepsExpiredFieldsForItsPrimary(t *testing.T) {
	r := newStaleRig(t)
	r.HoldExpiry(HeldByPrimary, true)
	r.Sweep(time.Minute)
	require.Equal(t, ":1", r.do("HLEN h"))

	primary := &Session{Replays: true}
	require.Equal(t, ":2", r.doAs(primary, FromClient, "HINCRBY h a 1"))
	require.Equal(t, "*1 :1", r.doAs(primary, FromClient, "HPERSIST h FIELDS 1 a"))
	require.Equal(t, "*1 :1", r.doAs(primary, FromClient, "HPEXPIREAT h 0 FIELDS 1 c"))
	require.Equal(t, "*1 :1", r.doAs(primary, FromClient, "HPEXPIREAT h 9000000000000000000 FIELDS 1 b"))
	require.Equal(t, "-ERR syntax error", r.doAs(primary, FromClient, "HSETEX h NEWER FIELDS 1 b 1"))
	require.Equal(t, "*4 a 2 b 2", r.do("HGETALL h"))

	r.HoldExpiry(HeldByPrimary, false)
	r.wantEffects("DBSIZE", "HDEL h c", "HDEL gone a")
}

func TestASnapshotsVersionIsThatOfItsInstant(t *testing.T) {
	r := newRig(t)
	r.do("HSET h a 1")
	for _, c := range [][2]string{{"HEXPIRE h 9 FIELDS 1 a", "REDIS0010"}, {"HPERSIST h FIELDS 1 a", "REDIS0012"}, {"DBSIZE", "REDIS0010"}} {
		want, snapshot := r.contents(), r.BeginSnapshot(nil)
		r.do(c[0])
		var file bytes.Buffer
		require.NoError(t, snapshot.Stream(t.Context(), &file))
		require.Equal(t, c[1], file.String()[:9], c[0])
		require.Equal(t, want, loadRig(t, file.Bytes()).contents())
	}
}

func TestTheScheduleAndTheMemoryFollowEveryChange(t *testing.T) {
	writes := []string{
		"HSETEX k%d PX %d FIELDS 2 a 1 b 2", "HSETEX k%d PX %d FIELDS 1 c " + strings.Repeat("x", 65), "HSET k%d a %d", "HDEL k%d b %d",
		"HPERSIST k%d FIELDS 2 c %d", "RENAME k%d k%d", "COPY k%d k%d REPLACE", "COPY k%d k%d DB 1", "MOVE k%[1]d 1", "SET k%d %d",
		"SUNIONSTORE k%d k%d", "DEL k%d k%d", "PEXPIRE k%d %d",
	}
	r, random := newRig(t), rand.New(rand.NewPCG(1, 2))
	for step := range 5000 {
		r.session.DB, r.SweepOff = random.IntN(2), step%200 < 50
		switch key := fmt.Sprint("k", random.IntN(20)); random.IntN(50) {
		case 0:
			r.do("SWAPDB 0 1")
		case 1:
			r.exact(&r.session, "RESTORE", "k0", "0", r.do("DUMP "+key), "REPLACE")
		case 2:
			var file bytes.Buffer
			require.NoError(t, r.WriteSnapshot(&file, nil))
			d, err := r.ReadSnapshot(bufio.NewReader(&file), ReadOptions{})
			require.NoError(t, err)
			require.NoError(t, r.Merge(d, true))
		default:
			r.do(fmt.Sprintf(writes[random.IntN(len(writes))], random.IntN(20), 1+random.IntN(20)))
		}
		r.advance(time.Duration(random.IntN(3)/2) * time.Millisecond)
		for _, db := range r.dbs[:2] {
			var timed, size int
			for it := range db.items.all() {
				if size += it.size(); it.timed() != nil {
					timed++
					at, _ := db.timed.Score(it.Key())
					require.Equal(t, it.timed().NextExpiry(0), int64(at))
					require.True(t, 0 < r.fieldsDue && r.fieldsDue <= int64(at))
					require.Zero(t, it.recount())
				}
			}
			require.Equal(t, []int{timed, size}, []int{db.timed.Len(), db.itemBytes})
		}
	}
}

func TestOnlyAHashWithAnExpiryPaysForIt(t *testing.T) {
	r := newRig(t)
	r.do("HSET h a 1 b 2")
	plain := r.UsedMemory()
	r.do("HEXPIRE h 9 FIELDS 1 a")
	require.Greater(t, r.UsedMemory(), plain)
	r.do("HSET h a 1")
	require.Equal(t, plain, r.UsedMemory())
}
