package engine

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestZsetEvents(t *testing.T) {
	r := newRig(t)
	r.wantEvents("ZADD z 1 a 2 b 3 c 4 d 5 e 6 f; ZINCRBY z 1 f; ZADD z INCR 1 f", "zadd z", "zincr z", "zincr z")
	r.wantEvents("ZRANGESTORE d z 0 0; ZRANGESTORE d z 9 9", "zrangestore d", "del d")
	r.wantEvents("ZUNIONSTORE d 1 z; ZINTERSTORE d 1 z; ZDIFFSTORE d 1 z", "zunionstore d", "zinterstore d", "zdiffstore d")
	r.wantEvents("ZREMRANGEBYRANK d 0 0; ZREMRANGEBYSCORE d 2 2; ZREMRANGEBYLEX d - +",
		"zremrangebyrank d", "zremrangebyscore d", "zremrangebylex d", "del d")
	r.wantEvents("ZREM z a b; ZPOPMAX z; BZPOPMIN z 0; ZMPOP 1 z MAX COUNT 9", "zrem z", "zpopmax z", "zpopmin z", "zpopmax z", "del z")
}

func TestZsetWritesThatChangeNothingAreSilent(t *testing.T) {
	r := newRig(t)
	r.do("ZADD z 1 a")
	r.wantEvents("ZADD z 1 a; ZADD z NX 2 a; ZADD z GT 0 a; ZADD z XX 1 b; ZADD none XX 1 a; ZINCRBY z 0 a; ZADD z 2 a x b; " +
		"ZREM z b; ZPOPMIN z 0; ZMPOP 1 none MIN; ZREMRANGEBYSCORE z 2 3; ZRANGESTORE d z 9 9; ZINTERSTORE d 2 z none")
	require.Empty(t, r.records)
	require.Equal(t, ":1", r.do("DBSIZE"))
}

func TestZsetPopsAreLoggedAsPlainPops(t *testing.T) {
	r := newRig(t)
	r.do("ZADD z 1 a 2 b 3 c 4 d 5 e")
	r.wantEffects("BZPOPMIN none z 0; BZPOPMAX z 0; ZMPOP 2 none z MAX; BZMPOP 0 1 z MIN COUNT 9",
		"ZPOPMIN z", "ZPOPMAX z", "ZPOPMAX z 1", "ZPOPMIN z 2")
}

func TestBlockedZsetPopsAreServedInTurn(t *testing.T) {
	r := newRig(t)
	first, second := r.sleeperOn("BZPOPMAX other z 0"), r.sleeperOn("BZMPOP 0 1 z MIN COUNT 5")
	third := r.sleeperOn("BZPOPMIN z 0")
	r.wantEffects("SADD z a; DEL z", "SADD z a", "DEL z")
	r.wantEffects("ZADD z 1 a 2 b 3 c", "ZADD z 1 a 2 b 3 c", "ZPOPMAX z", "ZPOPMIN z 2")
	require.Equal(t, "*3 z c 3", first.reply.String())
	require.Equal(t, "*2 z *2 *2 a 1 *2 b 2", second.reply.String())
	require.True(t, third.session.Blocked())

	r.replay("SADD s d; ZUNIONSTORE z 1 s")
	require.Equal(t, "*3 z d 1", third.reply.String())
}
