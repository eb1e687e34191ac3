package messages_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestMessagesReachEachKindOfSubscriber(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		publisher, old, modern := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.DialResp3(t, addr)
		old.Write("SUBSCRIBE news \"\"\r\nPSUBSCRIBE n*\r\n")
		testkit.WantNext(t, old, `["subscribe" "news" :1]`, `["subscribe" "" :2]`, `["psubscribe" "n*" :3]`)
		modern.Want("SSUBSCRIBE news", `>["ssubscribe" "news" :1]`)

		publisher.Want(`PUBLISH news "a\r\nb"`, ":2")
		publisher.Want("SPUBLISH news shard", ":1")
		testkit.WantNext(t, old, `["message" "news" "a\r\nb"]`, `["pmessage" "n*" "news" "a\r\nb"]`)
		testkit.WantNext(t, modern, `>["smessage" "news" "shard"]`)

		old.Conn.Close()
		publisher.AwaitInfo("pubsub_channels", "0")
		publisher.Want("PUBLISH news nobody", ":0")
	})
}

func TestPushesFollowTheReplyThatCausedThem(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"notify-keyspace-events": "Kl"})
	c, other := testkit.DialResp3(t, addr), testkit.Dial(t, addr)
	c.Want("MULTI", "+OK")
	for _, line := range []string{"SUBSCRIBE me __keyspace@0__:list", "PUBLISH me 1", `EVAL "return {redis.call('publish', 'me', 2)}" 0`} {
		c.Want(line, "+QUEUED")
	}
	c.Want("EXEC", `[>["subscribe" "me" :1] :1 [:1]]`)
	testkit.WantNext(t, c, `>["subscribe" "__keyspace@0__:list" :2]`, `>["message" "me" "1"]`, `>["message" "me" "2"]`)

	// A failing script's reply is taken back, and its message must not go with it.
	require.Contains(t, c.Do("EVAL", "redis.call('publish', 'me', 3) error('no')", "0").String(), "-ERR")
	testkit.WantNext(t, c, `>["message" "me" "3"]`)

	c.Send("BLPOP", "list", "0")
	other.AwaitInfo("blocked_clients", "1")
	other.Want("PUBLISH me 4", ":1")
	testkit.WantNext(t, c, `>["message" "me" "4"]`)
	other.Want("RPUSH list a", ":1")
	testkit.WantNext(t, c, `["list" "a"]`, `>["message" "__keyspace@0__:list" "rpush"]`, `>["message" "__keyspace@0__:list" "lpop"]`)
}

// fallBehind publishes until a subscriber that reads nothing is dropped.
func fallBehind(t *testing.T, publisher *testkit.Client) {
	t.Helper()
	payload := strings.Repeat("x", 64<<10)
	for range 2000 {
		if publisher.Do("PUBLISH", "flood", payload).Text == "0" {
			return
		}
	}
	t.Fatal("the subscriber was never dropped")
}

func TestStuckSubscriberIsDroppedAtTheHardLimit(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["client-output-buffer-limit"] = "pubsub 1mb 0 0"
		addr := testkit.Tandem(t, settings)
		stuck := testkit.Dial(t, addr)
		stuck.Do("SUBSCRIBE", "flood")
		fallBehind(t, testkit.Dial(t, addr))
		stuck.WantClosed()
	})
}

func TestSubscriberThatKeepsUpIsNotDropped(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["client-output-buffer-limit"] = "pubsub 1mb 0 0"
		addr := testkit.Tandem(t, settings)
		publisher, reader := testkit.Dial(t, addr), testkit.Dial(t, addr)
		reader.Do("SUBSCRIBE", "flood")
		for i := range 20 {
			payload := strings.Repeat("x", 300<<10) + strconv.Itoa(i)
			publisher.Do("PUBLISH", "flood", payload)
			require.Equal(t, payload, reader.Read().Elems[2].Text)
		}
	})
}

func TestSoftLimitDropsAStuckReaderWithoutFurtherTraffic(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["client-output-buffer-limit"] = "normal 0 1mb 3600"
		addr := testkit.Tandem(t, settings)
		operator, stuck := testkit.Dial(t, addr), testkit.Dial(t, addr)
		operator.Do("SETRANGE", "big", strconv.Itoa(24<<20), "x")
		stuck.Send("GET", "big")
		operator.AwaitInfo("keyspace_hits", "1")
		require.Equal(t, "2", operator.Info("connected_clients"), "the grace has not passed")
		operator.Want(`CONFIG SET client-output-buffer-limit "normal 0 1mb 0"`, "+OK")
		operator.AwaitInfo("connected_clients", "1")
	})
}

func TestTransactionRunsWholeWhenItsReplyPassesTheLimit(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"client-output-buffer-limit": "normal 100kb 0 0"})
	c := testkit.Dial(t, addr)
	c.Write("SETRANGE big 200000 x\r\nMULTI\r\nGET big\r\nSET inside 1\r\nEXEC\r\nSET after 1\r\n")
	require.NotContains(t, c.WantClosed(), "*2")
	testkit.Dial(t, addr).Want("MGET inside after", `["1" nil]`)
}

func TestLosingAChannelClosesItsSubscribers(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	operator, loses, keeps := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.Dial(t, addr)
	operator.Want("ACL SETUSER u on nopass +@all &a* &b", "+OK")
	loses.Want("AUTH u x", "+OK")
	keeps.Want("AUTH u x", "+OK")
	loses.Want("PSUBSCRIBE a*", `["psubscribe" "a*" :1]`)
	keeps.Want("SUBSCRIBE b", `["subscribe" "b" :1]`)
	operator.Want("ACL SETUSER u resetchannels &b", "+OK")
	loses.WantClosed()
	keeps.Want("PING", `["pong" ""]`)
}
