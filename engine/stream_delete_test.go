package engine

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// referencedRig has entries 1 to 6. Group g has read 1 to 5 and owes 2 and 4; group h has read all and owes 4.
func referencedRig(t *testing.T) *rig {
	r := streamRig(t, 6)
	r.replay("XREADGROUP GROUP g a COUNT 5 STREAMS s >; XACK s g 1 3 5; XGROUP CREATE s h 0; XREADGROUP GROUP h a STREAMS s >; XACK s h 1 2 3 5 6")
	return r
}

func TestRemovalsFollowTheirPolicy(t *testing.T) {
	for line, want := range map[string]struct{ reply, effects, events string }{
		"XDELEX s IDS 3 2 2 9":                  {"*3 :1 :-1 :-1", "XDEL s 2-0", "xdel s"},
		"XDELEX s IDS 2 4 9 DELREF":             {"*2 :1 :-1", atomically("XACK s g 4-0", "XACK s h 4-0", "XDEL s 4-0"), "xdel s"},
		"XDELEX s ACKED IDS 4 1 2 6 9":          {"*4 :1 :2 :2 :-1", "XDEL s 1-0", "xdel s"},
		"XDELEX s ACKED IDS 1 2":                {"*1 :2", "", ""},
		"XDELEX none DELREF IDS 2 1 2":          {"*2 :-1 :-1", "", ""},
		"XACKDEL s g KEEPREF IDS 2 4 1":         {"*2 :1 :-1", atomically("XACK s g 4-0", "XDEL s 4-0"), "xdel s"},
		"XACKDEL s h DELREF IDS 2 4 2":          {"*2 :1 :-1", atomically("XACK s h 4-0", "XACK s g 4-0", "XDEL s 4-0"), "xdel s"},
		"XACKDEL s g ACKED IDS 2 2 4":           {"*2 :1 :2", atomically("XACK s g 2-0 4-0", "XDEL s 2-0"), "xdel s"},
		"XACKDEL s g ACKED IDS 1 4":             {"*1 :2", "XACK s g 4-0", ""},
		"XACKDEL s none IDS 1 4":                {"*1 :-1", "", ""},
		"XTRIM s KEEPREF MAXLEN 2":              {":4", "XTRIM s MAXLEN 2", "xtrim s"},
		"XTRIM s MINID 4 DELREF":                {":3", atomically("XACK s g 2-0", "XTRIM s MAXLEN = 3"), "xtrim s"},
		"XTRIM s MAXLEN 0 ACKED":                {":3", atomically("XTRIM s MAXLEN = 5", "XDEL s 3-0 5-0"), "xtrim s"},
		"XTRIM s MAXLEN 4 ACKED":                {":2", atomically("XTRIM s MAXLEN = 5", "XDEL s 3-0"), "xtrim s"},
		"XTRIM s MINID ~ 9 LIMIT 1 ACKED":       {":1", "XTRIM s MAXLEN = 5", "xtrim s"},
		"XTRIM s MAXLEN 6 DELREF":               {":0", "", ""},
		"XADD s ACKED 7 f v":                    {"7-0", "XADD s 7 f v", "xadd s"},
		"XADD s DELREF MAXLEN 5 7 f v":          {"7-0", atomically("XADD s 7 f v", "XACK s g 2-0", "XTRIM s MAXLEN = 5"), "xadd s, xtrim s"},
		"XADD s MINID 3 ACKED 7-* f v":          {"7-0", atomically("XADD s 7-0 f v", "XTRIM s MAXLEN = 6"), "xadd s, xtrim s"},
		"XADD alone MAXLEN 0 ACKED 1 f v":       {"1-0", "XADD alone MAXLEN 0 1 f v", "xadd alone, xtrim alone"},
		"XTRIM s MAXLEN 0 ACKED DELREF":         {"-ERR syntax error", "", ""},
		"XADD s ACKED DELREF 7 f v":             {"-" + string(errStreamID), "", ""},
		"XDELEX s ACKED DELREF IDS 1 1":         {"-ERR syntax error", "", ""},
		"XDELEX s IDS 1 1 2":                    {"-ERR syntax error", "", ""},
		"XDELEX s IDS 2 1 x":                    {"-" + string(errStreamID), "", ""},
		"XDELEX s IDS 0 1":                      {"-ERR Number of IDs must be a positive integer", "", ""},
		"XACKDEL s g IDS 9223372036854775807 2": {"-ERR The `numids` parameter must match the number of arguments", "", ""},
	} {
		r := referencedRig(t)
		r.records, r.events = nil, nil
		require.Equal(t, want.reply, r.do(line), line)
		require.Equal(t, want.effects, strings.Join(r.records, ", "), line)
		require.Equal(t, want.events, strings.Join(r.events, ", "), line)
	}
}

func TestReferencesToADeletedEntryCanBeCleared(t *testing.T) {
	r := referencedRig(t)
	r.do("XDEL s 2 4")
	require.Equal(t, "*1 :1", r.do("XACKDEL s g IDS 1 2"))
	r.wantEffects("XDELEX s DELREF IDS 1 4", atomically("XACK s g 4-0", "XACK s h 4-0"))
}

func TestALongListOfIDsIsRecordedInParts(t *testing.T) {
	r := streamRig(t, idsInAnEffect+1)
	r.replay("XREADGROUP GROUP g a STREAMS s >; XTRIM s MAXLEN 0 DELREF")
	require.Contains(t, r.records[1], fmt.Sprintf(" %d-0; XACK s g %d-0; XTRIM", idsInAnEffect, idsInAnEffect+1))
}
