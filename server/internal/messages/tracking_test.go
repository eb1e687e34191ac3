package messages_test

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

func TestInvalidations(t *testing.T) {
	// A line that starts with ! comes from another client, and "later" lets a second pass.
	for name, test := range map[string]struct{ mode, lines, want string }{
		"once for each read":   {"", "MGET a b; !SET a 1; !SET a 2; !SET c 1; GET a; SET a 3", `["a"] ["a"]`},
		"no change":            {"", "GET a; !DEL a; !SET a 1 XX", ``},
		"any database":         {"", "GET a; !SELECT 1; !SET a 1", `["a"]`},
		"noloop":               {"NOLOOP", "MGET a b; SET a 1; !SET b 1", `["b"]`},
		"noloop and expiry":    {"NOLOOP", "SET a 1 PX 10; GET a; later; EXISTS a", `["a"]`},
		"optin":                {"OPTIN", "GET a; CLIENT CACHING yes; GET b; GET c; !MSET a 1 b 1 c 1", `["b"]`},
		"optin in transaction": {"OPTIN", "CLIENT CACHING yes; MULTI; GET a; GET b; EXEC; GET c; !MSET a 1 b 1 c 1", `["a"] ["b"]`},
		"optout":               {"OPTOUT", "CLIENT CACHING no; GET a; GET b; !MSET a 1 b 1", `["b"]`},
		"script that reads":    {"", `EVAL "redis.call('get', 'a')" 1 b; !MSET a 1 b 1`, `["a"] ["b"]`},
		"script that doesn't":  {"", `EVAL_RO "return 1" 1 b; !SET b 1`, ``},
		"flush":                {"", "GET a; !FLUSHALL; !SET a 1", `_`},
		"swap":                 {"", "!SWAPDB 0 1", `_`},
		"off":                  {"", "GET a; CLIENT TRACKING off; !SET a 1", ``},
		"broadcast":            {"BCAST PREFIX a PREFIX b", "!MSET b1 1 a2 1 a1 1 c 1", `["a1" "a2"] ["b1"]`},
		"broadcast noloop":     {"BCAST NOLOOP", "SET a 1; !SET b 1", `["b"]`},
	} {
		t.Run(name, func(t *testing.T) {
			s := servertest.Start(t)
			c, other := testkit.DialResp3(t, s.Addr()), testkit.Dial(t, s.Addr())
			c.Want("CLIENT TRACKING on "+test.mode, "+OK")
			var got []string
			for line := range strings.SplitSeq(test.lines+"; PING", "; ") {
				if line == "later" {
					s.Advance(time.Second)
				} else if line, foreign := strings.CutPrefix(line, "!"); foreign {
					other.Do(testkit.Words(t, line)...)
				} else {
					pushes, _ := testkit.PushesBefore(t, c, line)
					for _, push := range pushes {
						got = append(got, push.Field("invalidate").String())
					}
				}
			}
			require.Equal(t, test.want, strings.Join(got, " "))
		})
	}
}

func TestRedirectedInvalidations(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	c, inbox := testkit.DialResp3(t, addr), testkit.Dial(t, addr)
	id := inbox.Do("CLIENT", "ID").Text
	inbox.Do("SUBSCRIBE", "__redis__:invalidate")
	c.Want("CLIENT TRACKING on REDIRECT "+id, "+OK")
	c.Want("CLIENT GETREDIR", ":"+id)
	c.Want("MGET a b", "[_ _]")
	c.Want("SET a 1", "+OK")
	testkit.WantNext(t, inbox, `["message" "__redis__:invalidate" ["a"]]`)

	inbox.Want("QUIT", "+OK")
	c.Want("SET b 1", "+OK")
	testkit.WantNext(t, c, `>["tracking-redir-broken" :`+id+`]`)
	require.Equal(t, `~["on" "broken_redirect"]`, c.Do("CLIENT", "TRACKINGINFO").Field("flags").String())
}

func TestCacheIsNeverStaleThoughTheTableIsSmall(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"tracking-table-max-keys": "4"})
	c, writer := testkit.DialResp3(t, addr), testkit.Dial(t, addr)
	c.Want("CLIENT TRACKING on", "+OK")
	random := rand.New(rand.NewPCG(1, 2))
	cached, truth := map[string]string{}, map[string]string{}
	run := func(line string) testkit.Reply {
		pushes, reply := testkit.PushesBefore(t, c, line)
		for _, push := range pushes {
			delete(cached, push.Elems[1].Elems[0].Text)
		}
		return reply
	}
	for i := range 300 {
		if key := strconv.Itoa(random.IntN(10)); random.IntN(3) == 0 {
			truth[key] = strconv.Itoa(i)
			writer.Do("SET", key, truth[key])
		} else {
			cached[key] = run("GET " + key).Text
		}
		run("PING")
		require.LessOrEqual(t, len(cached), 4)
		for key, value := range cached {
			require.Equal(t, truth[key], value, key)
		}
	}
	run("MGET a b c d")
	writer.Want("CONFIG SET tracking-table-max-keys 1", "+OK")
	writer.AwaitInfo("tracking_total_keys", "1")
	c.Conn.Close()
	writer.AwaitInfo("tracking_total_items", "0")
}
