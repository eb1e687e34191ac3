package engine

import (
	"encoding/binary"
	"hash/crc64"
	"testing"

	"github.com/stretchr/testify/require"
)

// exact runs a command whose arguments may hold any bytes.
func (r *rig) exact(s *Session, args ...string) string {
	var reply words
	c := Call{Session: s, Reply: &reply}
	for _, arg := range args {
		c.Args = append(c.Args, []byte(arg))
	}
	r.records, r.events = nil, nil
	require.NoError(r.t, r.Admit(&c))
	r.Execute(&c)
	return reply.String()
}

func payloadOf(body string, version uint16) string {
	payload := binary.LittleEndian.AppendUint16([]byte(body), version)
	sum := ^crc64.Update(^uint64(0), crc64.MakeTable(0x95AC9329AC4BC9B5), payload)
	return string(binary.LittleEndian.AppendUint64(payload, sum))
}

func TestRestoreIsLoggedAsRedisCanReplayIt(t *testing.T) {
	r, payload := newRig(t), payloadOf("\x00\x01v", 10)
	r.exact(&r.session, "RESTORE", "k", "500", payload, "IDLETIME", "70")
	require.Equal(t, []string{"RESTORE k 1000000000500 " + payload + " IDLETIME 70 ABSTTL"}, r.records)
	require.Equal(t, []string{"restore k"}, r.events)
	require.Equal(t, ":70", r.do("OBJECT IDLETIME k"))

	r.exact(&r.session, "RESTORE", "k", "0", payloadOf("\x00\x01v", 12), "REPLACE")
	require.Equal(t, []string{"RESTORE k 0 " + payload + " REPLACE"}, r.records)

	r.exact(&r.session, "RESTORE", "k", "5", payload, "REPLACE", "ABSTTL")
	require.Equal(t, []string{"DEL k"}, r.records)
	require.Zero(t, r.dbs[0].itemBytes)
}

func TestAReplayedRestoreKeepsAPastExpiry(t *testing.T) {
	r := newRig(t)
	r.exact(&Session{Replays: true}, "RESTORE", "k", "5", payloadOf("\x00\x01v", 10), "ABSTTL")
	require.Equal(t, int64(5), r.dbs[0].get("k").expireAt)
}

func TestRestoreNamesWhatItRefuses(t *testing.T) {
	r := newRig(t)
	require.Equal(t, "-ERR Bad data format: an array (ARSET) is not supported",
		r.exact(&r.session, "RESTORE", "k", "0", payloadOf("\x1c", 14)))
	require.Equal(t, "-ERR invalid expire time in 'restore' command",
		r.exact(&r.session, "RESTORE", "k", "9223372036854775807", payloadOf("\x00\x01v", 10)))
}

// FuzzRestore seals whatever it is given, so that the checksum lets it through.
func FuzzRestore(f *testing.F) {
	seeds := newRig(f)
	seeds.replay("SET a aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa; RPUSH b 1 x; SADD c 1 x; HSET d f v; HSETEX g EX 9 FIELDS 1 f v; ZADD e 1.5 x; " +
		"XADD f 1 a 1; XADD f 2 b x; XGROUP CREATE f g 0; XREADGROUP GROUP g c STREAMS f >")
	for it := range seeds.dbs[0].items.all() {
		payload := seeds.do("DUMP " + it.Key())
		f.Add(payload[:len(payload)-10])
	}
	f.Fuzz(func(t *testing.T, body string) {
		r := newRig(t)
		if r.exact(&r.session, "RESTORE", "k", "0", payloadOf(body, 12)) != "+OK" {
			require.Equal(t, ":0", r.do("DBSIZE"))
			return
		}
		want := r.contents()
		require.Equal(t, "+OK", r.exact(&r.session, "RESTORE", "k", "0", r.do("DUMP k"), "REPLACE"))
		require.Equal(t, want, r.contents())
		for _, use := range []string{"XADD k * f v", "XREADGROUP GROUP g c STREAMS k >", "XAUTOCLAIM k g d 0 0", "XTRIM k MAXLEN ~ 0", "ZPOPMIN k", "SPOP k", "RPOP k", "HRANDFIELD k 2"} {
			require.NotContains(t, r.do(use), "internal error")
		}
	})
}
