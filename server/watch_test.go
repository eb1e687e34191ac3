package server_test

import (
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

// commit runs commands as a transaction and returns EXEC's reply.
func commit(t *testing.T, c *testkit.Client, lines ...string) string {
	t.Helper()
	c.Want("MULTI", "+OK")
	for _, line := range lines {
		c.Do(testkit.Words(t, line)...)
	}
	return c.Do("EXEC").String()
}

func TestDisconnectRunsNothingAndFreesWatches(t *testing.T) {
	eachServer(t, func(t *testing.T, addr string) {
		c, other := testkit.Dial(t, addr), testkit.Dial(t, addr)
		c.Want("WATCH a b a", "+OK")
		c.Want("MULTI", "+OK")
		c.Want("SET a 1", "+QUEUED")
		require.Equal(t, "2", other.Info("total_watched_keys"))
		require.Equal(t, "1", other.Info("watching_clients"))

		c.Write("*1\r\n$4\r\nEXE")
		c.Conn.Close()
		other.AwaitInfo("connected_clients", "1")
		require.Equal(t, "0", other.Info("total_watched_keys"))
		require.Equal(t, "0", other.Info("watching_clients"))
		other.Want("EXISTS a", ":0")
	})
}

func TestWatchOfManyKeys(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	c, other := testkit.Dial(t, addr), testkit.Dial(t, addr)
	watch := []string{"WATCH"}
	for i := range 100_000 {
		watch = append(watch, strconv.Itoa(i%50_000))
	}
	c.Do(watch...)
	require.Equal(t, "50000", other.Info("total_watched_keys"))
	other.Want("SET 49999 x", "+OK")
	require.Equal(t, "nil-array", commit(t, c, "PING"))
	require.Equal(t, "0", other.Info("total_watched_keys"))
}

func TestWatchersOfOneKeyComeAndGo(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	var watchers []*testkit.Client
	for range 6 {
		watchers = append(watchers, testkit.Dial(t, addr))
		watchers[len(watchers)-1].Want("WATCH k", "+OK")
	}
	left := []int{0, 5, 2}
	for _, i := range left {
		watchers[i].Want("UNWATCH", "+OK")
	}
	testkit.Dial(t, addr).Want("SET k v", "+OK")
	for i, c := range watchers {
		require.Equal(t, slices.Contains(left, i), commit(t, c, "PING") == "[+PONG]", "watcher %d", i)
	}
}

func TestExpiryOfAWatchedKey(t *testing.T) {
	for classic, want := range map[string]string{"no": "nil-array", "yes": "[nil]"} {
		for name, notice := range map[string]func(*testkit.Client){
			"unnoticed": func(*testkit.Client) {},
			"looked up": func(other *testkit.Client) { other.Want("GET k", "nil") },
			"swept":     func(other *testkit.Client) { other.AwaitInfo("expired_keys", "1") },
		} {
			t.Run("classic "+classic+" "+name, func(t *testing.T) {
				s := servertest.Start(t, testkit.Settings{"classic-transactions": classic})
				c := testkit.Dial(t, s.Addr())
				c.Want("SET k v EX 10", "+OK")
				c.Want("WATCH k", "+OK")
				s.Advance(time.Minute)
				notice(testkit.Dial(t, s.Addr()))
				require.Equal(t, want, commit(t, c, "GET k"))
			})
		}
	}
}

func TestKeyWrittenAfterItsExpiryAlwaysAborts(t *testing.T) {
	s := servertest.Start(t, testkit.Settings{"classic-transactions": "yes"})
	c := testkit.Dial(t, s.Addr())
	c.Want("SET k v EX 10", "+OK")
	c.Want("WATCH k", "+OK")
	s.Advance(time.Minute)
	testkit.Dial(t, s.Addr()).Want("SET k again", "+OK")
	require.Equal(t, "nil-array", commit(t, c, "GET k"))
}

func TestWatchLoopsAndScriptsPopEachMemberOnce(t *testing.T) {
	const members, script = 1500, `local m = redis.call('ZRANGE', KEYS[1], 0, 0)[1]
		if m then redis.call('ZREM', KEYS[1], m) end
		return m`
	byScript := func(c *testkit.Client) (string, bool) {
		reply := c.Do("EVAL", script, "1", "z")
		return reply.Text, reply.String() != "nil"
	}
	byWatch := func(c *testkit.Client) (string, bool) {
		for {
			c.Do("WATCH", "z")
			first := c.Do("ZRANGE", "z", "0", "0").Elems
			if len(first) == 0 {
				return "", false
			}
			c.Write("MULTI\r\nZREM z " + first[0].Text + "\r\nEXEC\r\n")
			if _, _, exec := c.Read(), c.Read(), c.Read(); exec.String() != "nil-array" {
				return first[0].Text, true
			}
		}
	}
	eachServer(t, func(t *testing.T, addr string) {
		var want []string
		fill := []string{"ZADD", "z"}
		for i := range members {
			want = append(want, "m"+strconv.Itoa(i))
			fill = append(fill, strconv.Itoa(i), want[i])
		}
		testkit.Dial(t, addr).Do(fill...)

		poppers := []func(*testkit.Client) (string, bool){byWatch, byWatch, byWatch, byWatch, byScript, byScript}
		popped := make([][]string, len(poppers))
		var running sync.WaitGroup
		for i, pop := range poppers {
			c := testkit.Dial(t, addr)
			running.Go(func() {
				for member, ok := pop(c); ok && len(popped[i]) <= members; member, ok = pop(c) {
					popped[i] = append(popped[i], member)
				}
			})
		}
		running.Wait()
		require.Equal(t, slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(slices.Concat(popped...))))
	})
}
