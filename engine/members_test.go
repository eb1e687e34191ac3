package engine

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

// mute is a sink that drops the replies that the hot commands give.
type mute struct{ words }

func (*mute) Int(int64)         {}
func (*mute) Flag(bool)         {}
func (*mute) Double(float64)    {}
func (*mute) Bulk([]byte)       {}
func (*mute) BulkString(string) {}
func (*mute) Array(int)         {}
func (*mute) Map(int)           {}
func (*mute) Set(int)           {}

func TestHotCommandsAllocateNothing(t *testing.T) {
	e := New(Options{})
	for _, lines := range []string{
		"HSET h a 1 b 2; HSET h a 22; HMGET h a b; HINCRBY h b 1; HGETALL h",
		"SADD s a; SISMEMBER s a; SMEMBERS s",
		"ZADD z 1 a 2 b; ZADD z 3 a; ZINCRBY z 1 b; ZRANK z a; ZSCORE z a",
		"ZRANGE z 0 -1 WITHSCORES; ZRANGEBYSCORE z (1 +inf LIMIT 0 1; ZCOUNT z 0 1.5",
		"ZADD z 0 c; ZREM z c; ZADD z 0 c; ZPOPMIN z",
	} {
		var calls []*Call
		for line := range bytes.SplitSeq([]byte(lines), []byte("; ")) {
			c := &Call{Args: bytes.Fields(line), Session: new(Session), Reply: new(mute)}
			require.NoError(t, e.Admit(c))
			calls = append(calls, c)
		}
		require.Zero(t, testing.AllocsPerRun(20, func() {
			for _, c := range calls {
				e.Execute(c)
			}
		}), lines)
	}
}
