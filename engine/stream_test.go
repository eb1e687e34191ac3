package engine

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// streamRig has entries 1 to n in stream s, two to a node, and a group g that has read none.
func streamRig(t *testing.T, n int) *rig {
	r := newRig(t)
	r.Observe(Observer{KeyAmended: func(c *Change) {
		if c.Event != "" {
			r.events = append(r.events, "("+c.Event+")")
		}
	}})
	r.StreamNodeEntries = 2
	r.do("XGROUP CREATE s g 0 MKSTREAM")
	for id := range n {
		r.do(fmt.Sprint("XADD s ", id+1, " f v"))
	}
	return r
}

func delivery(consumer, id string, at int64, count int, lastID string) string {
	return fmt.Sprintf("XCLAIM s g %s 0 %s TIME %d RETRYCOUNT %d FORCE JUSTID LASTID %s", consumer, id, at, count, lastID)
}

// times is the effect that sets when a consumer was seen and active.
func times(consumer string, seenAt int64, activeAt int, lastID string) string {
	return delivery(consumer, "0-0", seenAt, activeAt, lastID)
}

func atomically(effects ...string) string { return "MULTI; " + strings.Join(effects, "; ") + "; EXEC" }

func TestGeneratedIDsAreLoggedAndSurviveAClockSetBack(t *testing.T) {
	r := newRig(t)
	r.wantEffects("XADD s 5-* f v; XADD s * f v", "XADD s 5-0 f v", "XADD s 1000000000000-0 f v")
	r.advance(-time.Hour)
	r.wantEffects("XADD s NOMKSTREAM * f v", "XADD s NOMKSTREAM 1000000000000-1 f v")
}

func TestApproximateTrimsAreLoggedAsExactOnes(t *testing.T) {
	r := streamRig(t, 10)
	r.wantEffects("XTRIM s MAXLEN ~ 9")
	r.wantEffects("XTRIM s MAXLEN ~ 7; XTRIM s MINID ~ 6", "XTRIM s MAXLEN = 8", "XTRIM s MINID = 5-0")
	r.wantEffects("XADD s MAXLEN ~ 0 LIMIT 3 11 f v", "XADD s MAXLEN = 5 11 f v")
	r.wantEffects("XTRIM s MINID ~ 99", "XTRIM s MINID = 18446744073709551615-18446744073709551615")
}

func TestOnlyAReplayMayLimitAnExactTrim(t *testing.T) {
	r := streamRig(t, 10)
	require.Contains(t, r.do("XTRIM s MAXLEN = 5 LIMIT 3"), "LIMIT cannot be used")
	require.Equal(t, ":5", r.doAs(&Session{Replays: true}, FromClient, "XTRIM s MAXLEN = 5 LIMIT 3"))
}

func TestDeliveriesAreLoggedAsClaims(t *testing.T) {
	const later = rigStart + 1000
	r := streamRig(t, 3)
	r.wantEffects("XREADGROUP GROUP g a COUNT 2 STREAMS s >",
		atomically(delivery("a", "1-0", rigStart, 1, "1-0"), delivery("a", "2-0", rigStart, 1, "2-0"), "XGROUP SETID s g 2-0 ENTRIESREAD 2"))
	r.wantEffects("XREADGROUP GROUP g b NOACK STREAMS s >",
		atomically("XGROUP SETID s g 3-0 ENTRIESREAD 3", "XGROUP CREATECONSUMER s g b", times("b", rigStart, -1, "3-0")))
	r.wantEffects("XREADGROUP GROUP g a STREAMS s >; XREADGROUP GROUP g b STREAMS s 0; XCLAIM s g b 1 1; XAUTOCLAIM s g b 1 0; XACK s g 3")

	r.advance(time.Second)
	r.wantEffects("XCLAIM s g b 1000 1 IDLE 5", atomically(delivery("b", "1-0", later-5, 2, "3-0"), times("b", later, later, "3-0")))
	r.wantEffects("XREADGROUP GROUP g a STREAMS s 0", atomically(delivery("a", "2-0", later, 2, "3-0"), times("a", later, rigStart, "3-0")))
	r.wantEffects("XDEL s 2; XAUTOCLAIM s g b 6 0", "XDEL s 2", atomically("XACK s g 2-0", times("b", later, later, "3-0")))
	r.wantEffects("XCLAIM s g b 0 9 LASTID 7", atomically("XGROUP SETID s g 7-0 ENTRIESREAD -1", times("b", later, later, "7-0")))
}

// Redis 7.0 and earlier releases of Tandem record a read as its claims alone.
func TestReplayedClaimsCountAsReads(t *testing.T) {
	r := streamRig(t, 3)
	require.Nil(t, r.NewLoader(new(words)).Apply(unitOf(delivery("a", "1-0", 5, 1, "1-0")+"; "+delivery("a", "2-0", 5, 1, "2-0"))))
	require.Contains(t, r.do("XINFO GROUPS s"), "entries-read :2 lag :1")
}

func TestAnEmptyReadCreatesItsConsumerAndKeepsItSeen(t *testing.T) {
	for _, poll := range []string{"XREADGROUP GROUP g a STREAMS s >", "XREADGROUP GROUP g a STREAMS s 0", "XCLAIM s g a 0 1", "XAUTOCLAIM s g a 0 0"} {
		r := streamRig(t, 0)
		r.wantEffects(poll, atomically("XGROUP CREATECONSUMER s g a", times("a", rigStart, -1, "0-0")))
		r.advance(time.Second)
		r.wantEffects(poll)
		require.Equal(t, "*1 *8 name a pending :0 idle :0 inactive :-1", r.do("XINFO CONSUMERS s g"), poll)
	}
}

func TestARestoredStreamIsRecordedAsItWasRead(t *testing.T) {
	// These have no entries, a length of 3, and a consumer that was seen at 9; the second has its active time of 7.
	const head, seen = "\x06\x00\x00\x00\x00\x00\x03\x01\x01g\x00\x00\x00\x00\x01\x01a", "\x09\x00\x00\x00\x00\x00\x00\x00"
	mended := "RESTORE s 0 " + payloadOf("\x13\x00\x00"+head+seen+"\x00", 10)
	for payload, want := range map[string]string{
		payloadOf("\x13\x00\x03"+head+seen+"\x00", 10):                 mended,
		payloadOf("\x15\x00\x03"+head+seen+"\x07"+seen[1:]+"\x00", 11): atomically(mended, times("a", 9, 7, "0-0")),
	} {
		r := newRig(t)
		require.Equal(t, "+OK", r.exact(&r.session, "RESTORE", "s", "0", payload))
		require.Equal(t, []string{want}, r.records)
	}
}

func TestEntriesReadCannotExceedTheEntriesAdded(t *testing.T) {
	r := streamRig(t, 2)
	r.wantEffects("XGROUP SETID s g $ ENTRIESREAD 70; XGROUP CREATE s h $ ENTRIESREAD 50 MKSTREAM",
		"XGROUP SETID s g $ ENTRIESREAD 2", "XGROUP CREATE s h $ ENTRIESREAD 2 MKSTREAM")
	require.Equal(t, 2, strings.Count(r.do("XINFO GROUPS s"), "entries-read :2 lag :0"))
	r.do("XTRIM s MAXLEN 1")
	r.wantEffects("XSETID s 2 ENTRIESADDED 1",
		atomically("XSETID s 2 ENTRIESADDED 1", "XGROUP SETID s g 2-0 ENTRIESREAD 1", "XGROUP SETID s h 2-0 ENTRIESREAD 1"))
	require.Equal(t, 2, strings.Count(r.do("XINFO GROUPS s"), "entries-read :1 lag :0"))
}

func TestOnlyAReplayMaySetTheLastIDBelowADeletedOne(t *testing.T) {
	r := streamRig(t, 3)
	r.do("XDEL s 3")
	require.Contains(t, r.do("XSETID s 2"), "smaller than current max_deleted_entry_id")
	require.Equal(t, "+OK", r.doAs(&Session{Replays: true}, FromClient, "XSETID s 2"))
}

func TestPlusReadsTheNewestEntryThatIsLeft(t *testing.T) {
	r := streamRig(t, 3)
	r.replay("XDEL s 3; XGROUP CREATE empty g 0 MKSTREAM")
	require.Equal(t, "*1 *2 s *1 *2 2-0 *2 f v", r.do("XREAD COUNT 5 STREAMS none empty s + + +"))
	require.Contains(t, r.do("XREADGROUP GROUP g a STREAMS s +"), "-ERR The + ID is meaningless")
}

func TestStreamEvents(t *testing.T) {
	r := streamRig(t, 3)
	r.wantEvents("XADD s MAXLEN 3 4 f v; XTRIM s MAXLEN 2; XDEL s 3 4; XADD s MAXLEN 9 5 f v", "xadd s", "xtrim s", "xtrim s", "xdel s", "xadd s")
	r.wantEvents("XGROUP CREATE t g 0 MKSTREAM; XGROUP CREATE t h 0", "xgroup-create t", "(xgroup-create)")
	r.wantEvents("XREADGROUP GROUP g a STREAMS s >; XCLAIM s g b 0 5; XACK s g 5; XSETID s 9",
		"(xgroup-createconsumer)", "(xgroup-createconsumer)", "(xsetid)")
	r.wantEvents("XGROUP SETID s g 0; XGROUP DELCONSUMER s g a; XGROUP DESTROY s g", "(xgroup-setid)", "(xgroup-delconsumer)", "(xgroup-destroy)")
}

func TestGroupChangesAreCountedAndWeighed(t *testing.T) {
	r := streamRig(t, 2)
	r.replay("XGROUP CREATE s h 0; XGROUP DESTROY s h") // the table of groups keeps the room
	size := r.UsedMemory()
	for _, line := range []string{"XGROUP CREATE s h 0", "XREADGROUP GROUP h a STREAMS s >", "XCLAIM s h b 0 1", "XACK s h 1"} {
		changes := r.stats.changes
		r.do(line)
		require.Greater(t, r.stats.changes, changes, line)
		require.Greater(t, r.UsedMemory(), size, line)
	}
	r.do("XGROUP DESTROY s h")
	require.Equal(t, size, r.UsedMemory())
}

func TestIdleTimesAndDeliveryCounts(t *testing.T) {
	r := streamRig(t, 2)
	r.do("XREADGROUP GROUP g a STREAMS s >")
	r.advance(30 * time.Millisecond)
	r.do("XREADGROUP GROUP g a STREAMS s 1")
	r.advance(10 * time.Millisecond)
	require.Equal(t, "*2 *4 1-0 a :40 :1 *4 2-0 a :10 :2", r.do("XPENDING s g - + 9"))
	require.Equal(t, "*1 *4 1-0 a :40 :1", r.do("XPENDING s g IDLE 11 - + 9 a"))
	require.Equal(t, "*1 *8 name a pending :2 idle :10 inactive :40", r.do("XINFO CONSUMERS s g"))
	require.Contains(t, r.do("XINFO STREAM s FULL COUNT 1"), "pel-count :2 pending *1 *4 1-0 a :1000000000000 :1 "+
		"consumers *1 *10 name a seen-time :1000000000030 active-time :1000000000000 pel-count :2 pending *1 *3 1-0 :1000000000000 :1")
}

func TestAutoclaimBoundsItsScan(t *testing.T) {
	r := streamRig(t, 30)
	r.do("XREADGROUP GROUP g a STREAMS s >")
	require.Equal(t, "*3 21-0 *0 *0", r.do("XAUTOCLAIM s g b 1 0 COUNT 2"))
}

func TestAGroupNamedStreamsHidesNoKey(t *testing.T) {
	args := splitArgs("XREADGROUP COUNT 1 GROUP streams streams NOACK STREAMS a b > >")
	var keys []string
	for key := range newRig(t).Lookup(args).KeysIn(args) {
		keys = append(keys, string(key))
	}
	require.Equal(t, []string{"a", "b"}, keys)
}

// A new node for each hundred entries averages out to less than one allocation a round.
func TestHotStreamCommandsAllocateOnlyNodes(t *testing.T) {
	for _, round := range [][]string{
		{"XADD s MAXLEN ~ 500 * f v"}, {"XRANGE s - + COUNT 5", "XLEN s"}, {"XREAD STREAMS s 0"},
		{"XGROUP SETID s g 1", "XREADGROUP GROUP g c STREAMS s >", "XACK s g 2"},
	} {
		setup := "XADD s 1 f v; XADD s 2 f v; XGROUP CREATE s g 0; XREADGROUP GROUP g c STREAMS s >"
		assert.Zero(t, allocationsOf(t, setup, round...), round)
	}
}
