package engine

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A sleeper is a blocked client whose connection the test controls.
type sleeper struct {
	session Session
	reply   words
	gone    bool
	// probes counts the calls of Gone, each of which costs a real connection a system call.
	probes int
}

func (s *sleeper) Wake()    {}
func (s *sleeper) Stalled() {}

func (s *sleeper) Gone() bool {
	s.probes++
	return s.gone
}

func (r *rig) sleeperOn(line string) *sleeper {
	s := new(sleeper)
	s.session = Session{Reply: &s.reply, Client: s}
	require.Empty(r.t, r.doAs(&s.session, FromClient, line))
	require.True(r.t, s.session.Blocked())
	return s
}

func TestEachServedWaiterIsAUnitOfItsOwn(t *testing.T) {
	r := newRig(t)
	r.sleeperOn("BLMOVE a b LEFT RIGHT 0")
	r.sleeperOn("BRPOP other b 0")
	r.sleeperOn("BLMPOP 0 1 a RIGHT COUNT 5")
	r.wantEffects("RPUSH a 1 2 3", "RPUSH a 1 2 3", "LMOVE a b LEFT RIGHT", "RPOP a 2", "RPOP b")
	require.Empty(t, r.dbs[0].waiters)
}

func TestAHangUpThatNobodyHasNoticedTakesNothing(t *testing.T) {
	r := streamRig(t, 0)
	r.sleeperOn("BLPOP l 0").gone = true
	r.sleeperOn("XREADGROUP GROUP g a BLOCK 0 STREAMS s >").gone = true
	next := r.sleeperOn("BLPOP l 0")
	r.wantEffects("RPUSH l 1 2; XADD s 1 f v", "RPUSH l 1 2", "LPOP l", "XADD s 1 f v")
	require.Equal(t, "*2 l 1", next.reply.String())
}

func TestReadersWithNothingToGetAreNotTried(t *testing.T) {
	r := streamRig(t, 0)
	first := r.sleeperOn("XREADGROUP GROUP g a BLOCK 0 STREAMS s >")
	second := r.sleeperOn("XREADGROUP GROUP g b BLOCK 0 STREAMS s >")
	ahead := r.sleeperOn("XREAD BLOCK 0 STREAMS s 5")
	r.wantEffects("XADD s 1 f v", "XADD s 1 f v", atomically(delivery("a", "1-0", rigStart, 1, "1-0"), "XGROUP SETID s g 1-0 ENTRIESREAD 1"))
	require.Equal(t, []int{1, 0, 0}, []int{first.probes, second.probes, ahead.probes})
}

func TestServingGoesOnWhenAnObserverEndsTheNextWait(t *testing.T) {
	r := newRig(t)
	first, killed, last := r.sleeperOn("BLPOP l 0"), r.sleeperOn("BLPOP l 0"), r.sleeperOn("BLPOP l 0")
	r.Observe(Observer{KeyChanged: func(c *Change) {
		if c.Event == "lpop" {
			r.Unblock(&killed.session, nil)
		}
	}})
	r.do("RPUSH l 1 2 3")
	require.Equal(t, "*2 l 1; nil-array; *2 l 2", fmt.Sprintf("%s; %s; %s", &first.reply, &killed.reply, &last.reply))
}

func TestAnExpiredKeyThatASwapBringsFeedsNobody(t *testing.T) {
	r := streamRig(t, 0)
	popper, reader := r.sleeperOn("BLPOP l 0"), r.sleeperOn("XREADGROUP GROUP g a BLOCK 0 STREAMS s >")
	r.replay("SELECT 1; RPUSH l 1; XGROUP CREATE s g 0 MKSTREAM; PEXPIRE l 1; PEXPIRE s 1")
	r.advance(time.Second)
	r.wantEvents("SWAPDB 0 1", "expired l", "expired s")
	require.True(t, popper.session.Blocked())
	require.Equal(t, "-UNBLOCKED the stream key no longer exists", reader.reply.String())
}

func TestAReaderWhoseStreamGoesCanGetTheNewerCodes(t *testing.T) {
	for loss, code := range map[string]string{"DEL s": "-NOGROUP", "SET s x": "-WRONGTYPE"} {
		r := streamRig(t, 0)
		r.UnblockWithNoGroup = true
		reader := r.sleeperOn("XREADGROUP GROUP g a BLOCK 0 STREAMS s >")
		r.do(loss)
		require.Equal(t, code+" the stream key no longer exists", reader.reply.String())
	}
}

func TestInfoCountsTheKeysThatAreWaitedFor(t *testing.T) {
	r := streamRig(t, 0)
	for _, line := range []string{"BLPOP a b 0", "BLPOP a 0", "XREADGROUP GROUP g a BLOCK 0 STREAMS s >", "XREADGROUP GROUP g b BLOCK 0 STREAMS s >"} {
		r.sleeperOn(line)
	}
	require.Contains(t, r.Info("clients"), "total_blocking_keys:3\r\ntotal_blocking_keys_on_nokey:1\r\n")
}

func TestAReaderWokenFromPlusGetsTheNewestEntry(t *testing.T) {
	r := streamRig(t, 3)
	reader := r.sleeperOn("XREAD BLOCK 0 STREAMS t +")
	r.do("RENAME s t")
	require.Equal(t, "*1 *2 t *1 *2 3-0 *2 f v", reader.reply.String())
}

func TestAWokenReaderWithoutACountGetsAThousandEntries(t *testing.T) {
	r := streamRig(t, 1001)
	reader := r.sleeperOn("XREAD BLOCK 0 STREAMS t $")
	r.do("RENAME s t")
	require.Equal(t, words{"*1", "*2", "t", "*1000"}, reader.reply[:4])
}

// Clients that keep milliseconds in 64 bits send this many seconds for "no limit".
func TestTheLongestTimeoutIsNotNegative(t *testing.T) {
	r := newRig(t)
	r.do("RPUSH l a")
	require.Equal(t, "-ERR timeout is negative", r.do("BLPOP l 9223372036854776"))
	require.Equal(t, "*2 l a", r.do("BLPOP l 9223372036854775"))
}
