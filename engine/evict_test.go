package engine

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func (r *rig) limit(policy string, bytes int64) {
	r.LimitMemory(MemoryLimit{Bytes: bytes, Policy: policy, Samples: 10, LogFactor: 10, DecayMinutes: 1})
}

// each runs a command for the numbers below n.
func (r *rig) each(n int, format string) {
	for i := range n {
		r.do(fmt.Sprintf(format, i))
	}
}

func (r *rig) countKeys(pattern string) int { return len(strings.Fields(r.do("KEYS "+pattern))) - 1 }

func TestPoliciesEvictTheKeysTheyName(t *testing.T) {
	const group = 300
	value := strings.Repeat("v", 500)
	// Every key is set at the start. Those named "kept" are the ones that the policy should spare.
	for policy, favour := range map[string]func(*rig){
		"allkeys-lru":  func(r *rig) { r.advance(time.Second); r.each(group, "GET kept%d") },
		"volatile-lru": func(r *rig) { r.advance(time.Second); r.each(group, "GET kept%d") },
		"allkeys-lfu":  func(r *rig) { r.each(group, "GET kept%d") },
		"volatile-lfu": func(r *rig) { r.each(group, "GET kept%d") },
		"volatile-ttl": func(r *rig) { r.each(group, "EXPIRE kept%d 2000") },
	} {
		t.Run(policy, func(t *testing.T) {
			r := newRig(t)
			r.limit(policy, 0)
			r.each(group, "SET kept%d "+value+" EX 1000")
			r.each(group, "SET lost%d "+value+" EX 1000")
			favour(r)
			limit := r.UsedMemory() * 3 / 4
			r.limit(policy, limit)
			require.True(t, r.MakeRoom(time.Hour))
			require.LessOrEqual(t, r.UsedMemory(), limit)
			require.Greater(t, r.UsedMemory(), limit-20_000, "no more goes than must")
			require.Greater(t, r.countKeys("kept*"), group-5)
		})
	}
}

func TestOnlyAllkeysPoliciesTakeKeysWithoutExpiry(t *testing.T) {
	for policy, left := range map[string]int{
		"noeviction": 40, "volatile-lru": 20, "volatile-lfu": 20, "volatile-ttl": 20, "volatile-random": 20,
		"allkeys-lru": 0, "allkeys-lfu": 0, "allkeys-random": 0,
	} {
		r := newRig(t)
		for _, db := range []string{"0", "7"} {
			r.do("SELECT " + db)
			r.each(10, "SADD lasting%d a")
			r.each(10, "SET passing%d a EX 100")
		}
		r.limit(policy, 1)
		require.False(t, r.MakeRoom(time.Hour), policy)
		require.Equal(t, left, r.dbs[0].items.Len()+r.dbs[7].items.Len(), policy)
		require.Contains(t, r.Info("stats"), fmt.Sprintf("evicted_keys:%d\r\n", 40-left))
	}
}

func TestEachEvictionIsAUnitOfItsOwn(t *testing.T) {
	r := newRig(t)
	r.replay("SET a 1 EX 10; SET b 1 EX 20; PING")
	r.limit("volatile-ttl", 1)
	r.eviction.Samples = maxSamples
	r.records, r.events = nil, nil
	r.MakeRoom(time.Hour)
	require.ElementsMatch(t, []string{"DEL a", "DEL b"}, r.records)
	require.ElementsMatch(t, []string{"evicted a", "evicted b"}, r.events)
}

func TestNothingIsEvictedWithinAUnitOrDuringAHold(t *testing.T) {
	r := newRig(t)
	r.do("SET a 1")
	r.limit("allkeys-lru", 1)
	r.beginUnit()
	require.True(t, r.MakeRoom(time.Hour))
	require.False(t, r.EvictBacklog(time.Hour))
	r.endUnit()
	r.HoldExpiry(HeldByPause, true)
	require.True(t, r.MakeRoom(time.Hour))
	require.False(t, r.EvictBacklog(time.Hour))
	require.Equal(t, "1", r.do("GET a"))
}

func TestABacklogIsEvictedInSlices(t *testing.T) {
	r := newRig(t)
	empty := r.UsedMemory()
	r.each(1000, "SET k%d v")
	r.limit("allkeys-random", empty+5000)
	require.True(t, r.MakeRoom(0))
	require.Equal(t, 1000-evictionsPerReading, r.countKeys("*"))

	require.True(t, r.MakeRoom(0))
	require.Equal(t, 1000-evictionsPerReading, r.countKeys("*"), "a command that added nothing doesn't pay")
	before := r.UsedMemory()
	r.do("SET new v")
	require.True(t, r.MakeRoom(0))
	require.LessOrEqual(t, r.UsedMemory(), before)

	rounds := 1
	for r.EvictBacklog(0) {
		rounds++
	}
	require.Greater(t, rounds, 50)
	require.LessOrEqual(t, r.UsedMemory(), empty+5000)
}

func TestACandidateThatIsUsedAgainIsSpared(t *testing.T) {
	r := newRig(t)
	r.limit("allkeys-lru", 1)
	r.do("SET old v")
	r.sampleCandidates()
	r.advance(time.Second)
	r.do("SET newer v")
	r.advance(time.Second)
	r.do("GET old")
	r.eviction.consider(candidate{r.dbs[0], "newer", r.rank(r.dbs[0].get("newer"))})
	_, it := r.lowestRanked()
	require.Equal(t, "newer", it.Key())
}

func TestFrequencyGrowsSlowlyAndDecays(t *testing.T) {
	r := newRig(t)
	r.LimitMemory(MemoryLimit{Policy: "allkeys-lfu", DecayMinutes: 2})
	r.do("SET k v")
	require.Equal(t, ":5", r.do("OBJECT FREQ k"))
	r.each(10, "GETRANGE k 0 %d")
	require.Equal(t, ":15", r.do("OBJECT FREQ k"), "with a factor of 0 every use counts")
	r.advance(7 * time.Minute)
	require.Equal(t, ":12", r.do("OBJECT FREQ k"))
	r.each(300, "GETRANGE k 0 %d")
	require.Equal(t, ":255", r.do("OBJECT FREQ k"))
	r.advance(24 * time.Hour)
	require.Equal(t, ":0", r.do("OBJECT FREQ k"))
	require.Equal(t, "-"+string(errNoIdleTime), r.do("OBJECT IDLETIME k"))

	r.limit("allkeys-lfu", 0)
	r.each(1000, "GETRANGE k 0 %d")
	require.InDelta(t, 20, r.frequency(r.dbs[0].get("k").access, r.unit.now), 12)

	r.limit("allkeys-lru", 0)
	r.advance(3 * time.Minute)
	require.Equal(t, ":180", r.do("OBJECT IDLETIME k"), "the record outlives a change of policy")
	r.advance(-time.Hour)
	require.Equal(t, ":0", r.do("OBJECT IDLETIME k"))
}

func TestUsedMemoryFollowsEveryChange(t *testing.T) {
	lines := rapid.SampledFrom([]string{
		"SET a 1", "SET b 1 PX 5", "APPEND a " + strings.Repeat("x", 99), "DEL a b", "RPUSH l x y", "LPOP l", "HSET h f v", "HINCRBYFLOAT n f inf",
		"ZADD z 1 m", "SADD s m", "SMOVE s t m", "XADD x * f v", "XGROUP CREATE x g 0 MKSTREAM", "XREADGROUP GROUP g c STREAMS x >",
		"EXPIRE a 9", "PERSIST a", "GET b", "RENAME l a", "MOVE a 1", "COPY h h DB 2", "SELECT 1", "SELECT 0", "SWAPDB 0 1", "FLUSHDB", "FLUSHALL",
	})
	rapid.Check(t, func(rt *rapid.T) {
		r := newRig(t)
		for _, line := range rapid.SliceOfN(lines, 1, 40).Draw(rt, "lines") {
			r.do(line)
			r.advance(time.Millisecond)
			want := r.fixedMemory()
			for _, db := range r.dbs {
				want += db.size()
			}
			require.EqualValues(rt, want, r.UsedMemory(), line)
		}
	})
}

func TestWritesMakeRoomForThemselvesHoweverLongItTakes(t *testing.T) {
	large := strings.Repeat("x", 20_000)
	for _, policy := range []string{"allkeys-lru", "allkeys-lfu", "allkeys-random", "volatile-ttl"} {
		for _, write := range []string{"SET big%d " + large, "RPUSH list%d " + large, "APPEND big " + large[:2000] + "%d"} {
			r := newRig(t)
			r.each(4000, "SET k%d v EX 100")
			limit := r.UsedMemory()
			r.limit(policy, limit)
			require.True(t, r.MakeRoom(0))
			for i := range 5 {
				r.do(fmt.Sprintf(write, i))
				r.EvictBacklog(0) // housekeeping may come in between, and forgives nothing
				require.True(t, r.MakeRoom(0))
				require.LessOrEqual(t, r.UsedMemory(), limit, policy)
			}
		}
	}
}

func TestWhatCameDuringAHoldIsEvictedInSlices(t *testing.T) {
	r := newRig(t)
	r.limit("allkeys-random", r.UsedMemory()+5000)
	require.True(t, r.MakeRoom(0))
	r.HoldExpiry(HeldByLoad, true)
	r.each(1000, "SET k%d v")
	r.HoldExpiry(HeldByLoad, false)
	require.True(t, r.MakeRoom(0))
	require.Equal(t, 1000-evictionsPerReading, r.countKeys("*"))

	before := r.UsedMemory()
	r.do("SETRANGE large 5000 x")
	require.True(t, r.EvictBacklog(0))
	require.True(t, r.MakeRoom(0))
	require.LessOrEqual(t, r.UsedMemory(), before)
}
