package engine

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestExpiryEffects(t *testing.T) {
	r := newRig(t)
	r.do("set k v")
	r.wantEffects("expire k 5; pexpire k 6000 gt; expire k 1 gt; expireat k 2000000000; pexpireat k 3000000000000",
		"PEXPIREAT k 1000000005000", "PEXPIREAT k 1000000006000 gt", "PEXPIREAT k 2000000000000", "pexpireat k 3000000000000")
	r.wantEffects("persist k; persist k; expire k 0; expire k 0", "persist k", "DEL k")
}

func TestKeyEvents(t *testing.T) {
	r := newRig(t)
	r.replay("mset a 1 b 2 z 3")
	r.wantEvents("rename a a; renamenx a b; copy a b; persist a; expire a 5 xx; touch a; unlink missing")
	r.wantEvents("expire a 5; persist a; rename a b; copy b c; move c 1; unlink b; expire z -1",
		"expire a", "persist a", "rename_from a", "rename_to b", "copy_to c", "move_from c", "move_to c", "del b", "del z")
}

func TestAKeyLivesThroughItsLastMillisecond(t *testing.T) {
	r := newRig(t)
	r.do("set k v px 1500")
	assert.Equal(t, ":2", r.do("ttl k"))
	r.advance(time.Millisecond)
	assert.Equal(t, ":1", r.do("ttl k"))
	r.advance(1499 * time.Millisecond)
	assert.Equal(t, ":0", r.do("pttl k"))
	r.advance(time.Millisecond)
	r.wantEffects("append k w", "MULTI; DEL k; append k w; EXEC")
	assert.Equal(t, ":-1", r.do("ttl k"))
}

func TestTheLatestExpiryRoundsWithoutOverflow(t *testing.T) {
	r := newRig(t)
	r.do("set k v pxat 9223372036854775807")
	assert.Equal(t, ":9223372036854776", r.do("expiretime k"))
}

func TestMovedAndCopiedKeysAreSweptAndAccountedFor(t *testing.T) {
	for _, create := range []string{"set k v", "rpush k a b", "hset k f v", "sadd k a", "zadd k 1 a", "xadd k 1-1 f v"} {
		r := newRig(t)
		r.replay(create + "; pexpire k 10; set old v px 99999; rename k old; copy old twin; copy old far db 2; move old 1")
		r.advance(11 * time.Millisecond)
		r.events = nil
		r.Sweep(time.Minute)
		assert.Equal(t, []string{"expired twin", "expired old", "expired far"}, r.events, create)
		for _, db := range r.dbs {
			assert.Zero(t, db.itemBytes+db.items.Len()+db.volatile.Len(), create)
		}
	}
}

func TestASnapshotMissesLaterMovesAndRewrites(t *testing.T) {
	r := newRig(t)
	r.replay("mset a 1 b 2 c 3 d 4 e 5; select 1; set far 6; select 0")
	want, s := r.contents(), r.BeginSnapshot(nil)
	r.replay("rename a b; move c 1; copy d far db 1 replace; bitfield d set u8 0 0; getex e ex 5")
	var file bytes.Buffer
	assert.NoError(t, s.Stream(t.Context(), &file))
	assert.Equal(t, want, loadRig(t, file.Bytes()).contents())
}

func TestRandomkeyFindsTheOneLiveKey(t *testing.T) {
	r := newRig(t)
	for i := range 20 * randomkeyMisses {
		r.do(fmt.Sprintf("set %d v px 1", i))
	}
	r.do("set live v")
	r.advance(time.Second)
	r.events = nil
	assert.Equal(t, "live", r.do("randomkey"))
	assert.LessOrEqual(t, len(r.events), randomkeyMisses)
	r.do("del live")
	assert.Equal(t, "nil", r.do("randomkey"))
}

func TestOnlyUsesResetTheIdleTime(t *testing.T) {
	r := newRig(t)
	r.do("set k v")
	r.advance(7 * time.Second)
	r.replay("exists k; type k; ttl k; object encoding k; memory usage k; keys *")
	assert.Equal(t, ":7", r.do("object idletime k"))
	r.do("touch k")
	assert.Equal(t, ":0", r.do("object idletime k"))
}

func TestMemoryUsageFollowsTheValue(t *testing.T) {
	r := newRig(t)
	value := strings.Repeat("x", 1000)
	r.replay("set s " + value + "; rpush l " + value)
	for _, key := range []string{"s", "l"} {
		usage, err := strconv.Atoi(r.do("memory usage " + key)[1:])
		require.NoError(t, err)
		assert.InDelta(t, 1500, usage, 500, key)
	}
}
