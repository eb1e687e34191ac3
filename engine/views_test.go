package engine

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Each command holds elements of a collection while that changes or is replaced.
func TestElementsOutliveTheChangeOfTheirCollection(t *testing.T) {
	for _, spelling := range []*strings.Replacer{
		strings.NewReplacer("$", "member-"),
		strings.NewReplacer("$", "170000000"),
		strings.NewReplacer("$", strings.Repeat("too-long-to-pack-", 16)),
	} {
		for _, test := range []struct{ commands, same string }{
			{"ZUNIONSTORE z 2 z z; ZRANGE z 0 -1", "ZRANGE z 0 -1"},
			{"ZINTERSTORE z 2 z s; ZRANGE z 0 -1", "ZRANGE z 0 -1"},
			{"ZRANGESTORE z z 1 2; ZRANGE z 0 -1", "ZRANGE z 1 2"},
			{"GEOSEARCHSTORE g g FROMLONLAT 1 1 BYRADIUS 999 km; ZRANGE g 0 -1", "ZRANGE g 0 -1"},
			{"ZPOPMIN z 3", "ZRANGE z 0 -1 WITHSCORES"},
			{"SUNIONSTORE s s s; SORT s ALPHA", "LRANGE l 0 -1"},
			{"SORT l ALPHA STORE l; LRANGE l 0 -1", "LRANGE l 0 -1"},
			{"LMOVE l l LEFT RIGHT; LMOVE l l RIGHT RIGHT; LMOVE l l RIGHT LEFT; LRANGE l 0 -1", "LRANGE l 0 -1"},
			{"RPOPLPUSH l m; RPOPLPUSH l m; RPOPLPUSH l m; LRANGE m 0 -1", "LRANGE l 0 -1"},
			{"COPY z y; ZREM z $1 $2; ZADD z 0 $9; ZRANGE y 0 -1", "ZRANGE z 0 -1"},
		} {
			r := newRig(t)
			run := func(commands string) (reply string) {
				for line := range strings.SplitSeq(spelling.Replace(commands), "; ") {
					reply = r.do(line)
				}
				return reply
			}
			run("ZADD z 1 $1 2 $2 3 $3; SADD s $1 $2 $3; RPUSH l $1 $2 $3; GEOADD g 1 1 $1 2 2 $2")
			want := run(test.same)
			assert.Contains(t, want, spelling.Replace("$2"))
			assert.Equal(t, want, run(test.commands), test.commands)
		}
	}
}

func TestSpopNamesWhatItTook(t *testing.T) {
	r := newRig(t)
	members := strings.Fields("alpha beta gamma delta epsilon zeta eta theta")
	r.do("SADD s " + strings.Join(members, " "))
	var taken []string
	for range members {
		member := r.do("SPOP s")
		taken = append(taken, member)
		assert.Equal(t, "SREM s "+member, r.records[len(r.records)-1])
	}
	assert.ElementsMatch(t, members, taken)
}
