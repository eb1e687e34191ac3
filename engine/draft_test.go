package engine

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func (r *rig) inDraft(d *Draft, line string) string {
	var reply words
	c := Call{Args: bytes.Fields([]byte(line)), Session: new(Session), Reply: &reply, Origin: FromExec}
	require.NoError(r.t, r.Admit(&c))
	ran, err := d.Execute(&c)
	require.True(r.t, ran, line)
	if err != nil {
		return err.Error()
	}
	return reply.String()
}

func TestADraftLeavesNoTrace(t *testing.T) {
	r := newRig(t)
	r.replay("SET stale 1 PX 5; SET weight:a 2; SET weight:b 1; RPUSH list a b; HSET hash f 1 g 2; HPEXPIRE hash 50 FIELDS 1 f")
	r.advance(10 * time.Millisecond)
	r.records, r.events = nil, nil
	d, stats := r.NewDraft(1<<20), r.Info("stats")+r.Info("commandstats")+r.Info("keyspace")
	r.advance(time.Second)
	for _, step := range [][2]string{
		{"SCAN 0 MATCH s* COUNT 100", "*2 0 *0"},
		{"GET stale", "nil"},
		{"HLEN hash", ":2"}, // its instant is that of its start
		{"SORT list BY weight:*", "*2 b a"},
		{"MOVE list 1", ":1"},
		{"DEL hash weight:a weight:b", ":3"},
		{"RANDOMKEY", "nil"},
		{"SWAPDB 0 1", "+OK"},
		{"RANDOMKEY", "list"},
	} {
		require.Equal(t, step[1], r.inDraft(d, step[0]), step[0])
	}
	require.Empty(t, r.records)
	require.Empty(t, r.events)
	require.Equal(t, stats, r.Info("stats")+r.Info("commandstats")+r.Info("keyspace"))
}

func TestADraftCopiesNoKeyBeyondItsLimit(t *testing.T) {
	r := newRig(t)
	r.replay("SETRANGE big 100000 x; SET small 1")
	d := r.NewDraft(50_000)
	require.Equal(t, ":2", r.inDraft(d, "DBSIZE"))
	require.Equal(t, "1", r.inDraft(d, "GET small"))
	require.Equal(t, ErrDraftFull.Error(), r.inDraft(d, "EXISTS big"))
}
