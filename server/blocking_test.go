package server_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// A waitingRoom is an empty server with a client that acts, and others that wait.
type waitingRoom struct {
	*testkit.Client
	t    *testing.T
	addr string
}

// A blockedClient has sent a command and not read its reply.
type blockedClient struct {
	*testkit.Client
	t *testing.T
}

// inWaitingRooms runs a scenario on each transport, and on Redis to show that it expects the right things.
func inWaitingRooms(t *testing.T, scenario func(room waitingRoom)) {
	play := func(t *testing.T, addr string) {
		room := waitingRoom{Client: testkit.Dial(t, addr), t: t, addr: addr}
		scenario(room)
		room.AwaitInfo("blocked_clients", "0")
	}
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) { play(t, testkit.Tandem(t, settings)) })
	t.Run("redis", func(t *testing.T) { play(t, testkit.Redis(t)) })
}

// run sends commands that must not fail.
func (room waitingRoom) run(lines ...string) {
	room.t.Helper()
	for _, line := range lines {
		reply := room.Do(testkit.Words(room.t, line)...)
		require.NotContains(room.t, "\n"+reply.Raw, "\n-", line)
	}
}

// block sends commands in one write on a new connection, and waits until one of them blocks.
func (room waitingRoom) block(lines ...string) blockedClient {
	room.t.Helper()
	before, err := strconv.Atoi(room.Info("blocked_clients"))
	require.NoError(room.t, err)
	var requests strings.Builder
	for _, line := range lines {
		requests.WriteString(testkit.Encode(testkit.Words(room.t, line)...))
	}
	c := testkit.Dial(room.t, room.addr)
	c.Write(requests.String())
	room.AwaitInfo("blocked_clients", strconv.Itoa(before+1))
	return blockedClient{c, room.t}
}

func (room waitingRoom) stillBlocked(n int) {
	room.t.Helper()
	require.Equal(room.t, strconv.Itoa(n), room.Info("blocked_clients"))
}

func (c blockedClient) gets(replies ...string) {
	c.t.Helper()
	for _, reply := range replies {
		require.Equal(c.t, reply, c.Read().String())
	}
}

func TestWaitersAreServedInTheOrderTheyCame(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		first, second := room.block("BRPOP other l l 0"), room.block("BLMPOP 0 1 l LEFT COUNT 2")
		third, fourth := room.block("BLMOVE l m LEFT LEFT 0"), room.block("BLPOP l 0")
		room.Want("RPUSH l a b c d", ":4")
		first.gets(`["l" "d"]`)
		second.gets(`["l" ["a" "b"]]`)
		third.gets(`"c"`)
		room.stillBlocked(1)

		// Not even a pop in the same write as the push gets ahead of a waiter.
		room.Write(testkit.Encode("RPUSH", "l", "e") + testkit.Encode("LPOP", "l"))
		blockedClient{room.Client, room.t}.gets(":1", "nil")
		fourth.gets(`["l" "e"]`)
	})
}

func TestWaitersSeeOnlyTheEndOfATransaction(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		waiter := room.block("BLPOP a b 0")
		room.run("MULTI", "RPUSH a 1", "LLEN a", "DEL a", "SET a string", "BLPOP b 0")
		room.Want("EXEC", "[:1 :1 :1 +OK nil-array]")
		room.stillBlocked(1)
		room.run("MULTI", "DEL a", "LPUSH b 1", "LPUSH a 2", "LPUSH b 3", "EXEC")
		waiter.gets(`["b" "3"]`)
	})
}

func TestWaitersSeeOnlyTheEndOfAScript(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		waiter := room.block("BLPOP l 0")
		room.Want(`EVAL "redis.call('LPUSH','l',1) return redis.call('BLMPOP',0,1,'l','LEFT')" 0`, `["l" ["1"]]`)
		room.Want(`EVAL "return redis.call('BLMPOP',0,1,'l','LEFT')" 0`, "nil")
		if !strings.HasSuffix(room.t.Name(), "/redis") { // Redis 7.0 refuses it
			room.Want(`EVAL "return redis.pcall('xread','BLOCK',0,'STREAMS','s',0)" 0`, "nil")
		}
		room.stillBlocked(1)
		failed := room.Do("EVAL", "redis.call('LPUSH','l',2) redis.call('LPUSH','l',3) error('late')", "0")
		require.Contains(room.t, failed.Text, "late")
		waiter.gets(`["l" "3"]`)
	})
}

func TestAWaiterThatHasLeftTakesNothing(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		leaver, stayer := room.block("BLMOVE l m LEFT LEFT 0", "SET after 1"), room.block("BLPOP l 0")
		require.NoError(room.t, leaver.Conn.Close())
		room.AwaitInfo("blocked_clients", "1")
		room.run("RPUSH l a b")
		stayer.gets(`["l" "a"]`)
		room.Want("LRANGE l 0 -1", `["b"]`)
		room.Want("EXISTS m after", ":0")
	})
}

func TestCommandsBehindABlockedOneWaitTheirTurn(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		waiter := room.block("ECHO before", "BLPOP l 0", "INCR n", "BLPOP none 0.01", "BLPOP l 0")
		waiter.gets(`"before"`)
		waiter.Send("ECHO", "late")
		room.Want("GET n", "nil")
		room.run("RPUSH l a b")
		waiter.gets(`["l" "a"]`, ":1", "nil-array", `["l" "b"]`, `"late"`)
	})
}

func TestAnElementPassesAlongAChainOfMoves(t *testing.T) {
	const links = 20
	inWaitingRooms(t, func(room waitingRoom) {
		var movers []blockedClient
		for i := links; i > 0; i-- {
			movers = append(movers, room.block(fmt.Sprintf("BLMOVE l%d l%d LEFT RIGHT 0", i-1, i)))
		}
		room.run("RPUSH l0 x")
		room.Want("KEYS *", fmt.Sprintf(`["l%d"]`, links))
		for _, mover := range movers {
			mover.gets(`"x"`)
		}
	})
}

func TestACycleOfMovesEnds(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		movers := []blockedClient{room.block("BRPOPLPUSH a a 0"), room.block("BRPOPLPUSH a b 0"), room.block("BRPOPLPUSH b a 0")}
		room.run("RPUSH a x")
		for _, mover := range movers {
			mover.gets(`"x"`)
		}
		room.Want("KEYS *", `["a"]`)
	})
}

func TestAMoveToAnotherTypeLeavesTheElementToTheNextWaiter(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		mover, popper := room.block("BRPOPLPUSH l m 0"), room.block("BLPOP l 0")
		room.run("SET m string", "RPUSH l x")
		mover.gets("-WRONGTYPE Operation against a key holding the wrong kind of value")
		popper.gets(`["l" "x"]`)
	})
}

func TestAServedMoveBreaksTheWatchOnItsTarget(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		mover := room.block("BRPOPLPUSH l m 0")
		room.run("WATCH m", "RPUSH l x", "MULTI")
		room.Want("EXEC", "nil-array")
		mover.gets(`"x"`)
	})
}

func TestWaitersForEachTypeShareAKey(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		list, sorted, stream := room.block("BLPOP k 0"), room.block("BZPOPMIN k 0"), room.block("XREAD BLOCK 0 STREAMS k $")
		room.run("ZADD k 1 m", "XADD k 1 f v", "DEL k", "RPUSH k e")
		sorted.gets(`["k" "m" "1"]`)
		stream.gets(`[["k" [["1-0" ["f" "v"]]]]]`)
		list.gets(`["k" "e"]`)
	})
}

func TestAListWakesItsWaitersHoweverItArrives(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		for _, arrival := range [][]string{
			{"RPUSH from 7", "RENAME from l"},
			{"RPUSH from 7", "COPY from l"},
			{"SADD from 7", "SORT from STORE l"},
			{"SELECT 1", "RPUSH l 7", "MOVE l 0"},
			{"SELECT 1", "RPUSH l 7", "SWAPDB 0 1"},
		} {
			waiter := room.block("BLPOP l 0")
			room.run("FLUSHALL")
			room.run(arrival...)
			waiter.gets(`["l" "7"]`)
		}
	})
}

func TestStreamReadersAllGetAnEntryAndAGroupGetsItOnce(t *testing.T) {
	inWaitingRooms(t, func(room waitingRoom) {
		room.run("XADD s 1 f old", "XGROUP CREATE s g $")
		first, second := room.block("XREADGROUP GROUP g a BLOCK 0 STREAMS s >"), room.block("XREADGROUP GROUP g b BLOCK 0 STREAMS s >")
		latest, ahead := room.block("XREAD BLOCK 0 STREAMS none s $ $"), room.block("XREAD BLOCK 9223372036854 STREAMS s 2")
		room.run("XADD s 2 f v")
		first.gets(`[["s" [["2-0" ["f" "v"]]]]]`)
		latest.gets(`[["s" [["2-0" ["f" "v"]]]]]`)
		room.stillBlocked(2)
		room.run("XADD s 3 f v")
		second.gets(`[["s" [["3-0" ["f" "v"]]]]]`)
		ahead.gets(`[["s" [["3-0" ["f" "v"]]]]]`)
		room.Want("XPENDING s g", `[:2 "2-0" "3-0" [["a" "1"] ["b" "1"]]]`)
	})
}

func TestAGroupReaderHearsThatItsStreamOrGroupIsGone(t *testing.T) {
	const noStream = "-UNBLOCKED the stream key no longer exists"
	const noGroup = "-NOGROUP the consumer group this client was blocked on no longer exists"
	inWaitingRooms(t, func(room waitingRoom) {
		plain := room.block("XREAD BLOCK 0 STREAMS s 5")
		for loss, reply := range map[string]string{
			"DEL s": noStream, "SET s x": noStream, "RENAME s t": noStream, "MOVE s 1": noStream, "PEXPIRE s 1": noStream,
			"FLUSHDB": noStream, "SWAPDB 0 1": noStream, "XGROUP DESTROY s g": noGroup, "RENAME bare s": noGroup,
		} {
			room.run("FLUSHALL", "XGROUP CREATE s g $ MKSTREAM", "XADD bare 1 f v")
			reader := room.block("XREADGROUP GROUP g a BLOCK 0 STREAMS s >")
			room.run(loss)
			require.Equal(room.t, reply, reader.Read().String(), loss)
		}
		room.run("FLUSHALL", "XADD s 6 f v")
		plain.gets(`[["s" [["6-0" ["f" "v"]]]]]`)
	})
}

// Short timeouts race with the pushes, so a wait may end either way at any moment.
func TestEachElementIsPoppedOnceWhileWaitsTimeOut(t *testing.T) {
	const poppers, rounds = 4, 100
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		pusher := testkit.Dial(t, addr)
		var clients []*testkit.Client
		for range poppers {
			c := testkit.Dial(t, addr)
			c.Write(strings.Repeat(testkit.Encode("BLPOP", "l", "0.001"), rounds))
			clients = append(clients, c)
		}
		var pushed, found []string
		for i := range poppers * rounds * 3 / 4 {
			pushed = append(pushed, strconv.Itoa(i))
			pusher.Do("RPUSH", "l", pushed[i])
		}
		for _, c := range clients {
			for range rounds {
				if reply := c.Read(); len(reply.Elems) == 2 {
					found = append(found, reply.Elems[1].Text)
				}
			}
		}
		for _, left := range pusher.Do("LRANGE", "l", "0", "-1").Elems {
			found = append(found, left.Text)
		}
		require.ElementsMatch(t, pushed, found)
	})
}
