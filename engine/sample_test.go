package engine

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSamplesHaveTheAskedSizeAndReachEveryMember(t *testing.T) {
	const size = 12
	for command, add := range map[string]string{
		"SRANDMEMBER": "SADD k %s", "HRANDFIELD": "HSET k %s v", "ZRANDMEMBER": "ZADD k 1 %s",
	} {
		for _, prefix := range []string{"", strings.Repeat("x", 70)} {
			r := newRig(t)
			for i := range size {
				r.do(fmt.Sprintf(add, fmt.Sprint(prefix, i)))
			}
			for _, count := range []int{2, 5, size - 1, size + 1, -5, -30} {
				seen := map[string]bool{}
				for range 200 {
					drawn := strings.Fields(r.do(fmt.Sprint(command, " k ", count)))[1:]
					if count > 0 {
						slices.Sort(drawn)
						drawn = slices.Compact(drawn)
					}
					require.Len(t, drawn, max(min(count, size), -count), command)
					for _, member := range drawn {
						seen[member] = true
					}
				}
				require.Len(t, seen, size, "%s %d", command, count)
			}
		}
	}
}

func TestAbsurdSamplesAreRefused(t *testing.T) {
	r := newRig(t)
	r.replay("SADD s 1; HSET h a 1; ZADD z 1 a; SADD wide " + strings.Repeat("x", 1<<20))
	for _, line := range []string{
		"SRANDMEMBER s -9223372036854775807", "HRANDFIELD h -1000000000 WITHVALUES", "ZRANDMEMBER z -1000000000", "SRANDMEMBER wide -1000",
	} {
		require.Equal(t, "-ERR value is out of range", r.do(line), line)
	}
	require.Equal(t, "*1 1", r.do("SRANDMEMBER s 9223372036854775807"))
}
