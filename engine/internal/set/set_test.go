package set

import (
	"cmp"
	"flag"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestAgainstModel(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	integers := []string{"0", "1", "-1", "10", "9", "9223372036854775807", "-9223372036854775808"}
	others := []string{"", strings.Repeat("x", 64), strings.Repeat("x", 65), strings.Repeat("x", 255), strings.Repeat("x", 256), "a", "01", "+1", "-0", "9223372036854775808"}
	anything := rapid.SampledFrom(slices.Concat(integers, others))
	rapid.Check(t, func(t *rapid.T) {
		s, want := New(), map[string]bool{}
		added := rapid.SampledFrom([]*rapid.Generator[string]{rapid.SampledFrom(integers), anything}).Draw(t, "added")
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				member := added.Draw(t, "member")
				require.Equal(t, !want[member], s.Add(member))
				want[member] = true
			},
			"add many": func(t *rapid.T) {
				prefix, shift := rapid.SampledFrom([]string{"", "", "-", "m"}).Draw(t, "prefix"), rapid.IntRange(0, 54).Draw(t, "shift")
				for i := range rapid.Int64Range(1, 300).Draw(t, "count") {
					member := prefix + strconv.FormatInt((i+1)<<shift, 10)
					require.True(t, want[member] != s.Add(member), member)
					want[member] = true
				}
			},
			"remove many": func(t *rapid.T) {
				for _, member := range slices.Sorted(maps.Keys(want))[rapid.IntRange(0, len(want)).Draw(t, "kept"):] {
					require.True(t, s.Remove(member) && !s.Has(member), member)
					delete(want, member)
				}
			},
			"remove": func(t *rapid.T) {
				member := anything.Draw(t, "member")
				require.Equal(t, want[member], s.Has(member))
				require.Equal(t, want[member], s.Remove(member))
				delete(want, member)
			},
			"clone": func(*rapid.T) {
				old := s
				s = s.Clone()
				for member := range want {
					old.Remove(member)
				}
				require.True(t, old.Size() < 100)
			},
			"": func(t *rapid.T) {
				got := slices.Collect(s.All())
				require.True(t, slices.Equal(slices.Sorted(maps.Keys(want)), slices.Sorted(slices.Values(got))))
				require.Equal(t, len(want), s.Len())
				require.True(t, s.Len() == 0 || want[s.Random()])
				require.True(t, s.Encoding() != "intset" || slices.IsSortedFunc(got, byValue))
			},
		})
	})
}

func TestIntegersOfEverySpread(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for spread := range 65 {
		s, want := New(), []int64{}
		origin := []int64{0, 1.7e12, math.MaxInt64, math.MinInt64}[spread%4]
		for step := range 600 {
			n := origin + int64(random.Uint64())>>(64-spread)
			if len(want) > 0 && random.IntN(600) < step {
				i := random.IntN(len(want))
				require.True(t, s.Remove(strconv.FormatInt(want[i], 10)))
				want = slices.Delete(want, i, i+1)
			} else if i, found := slices.BinarySearch(want, n); s.Add(strconv.FormatInt(n, 10)) {
				require.False(t, found)
				want = slices.Insert(want, i, n)
			} else {
				require.True(t, found)
			}
			require.Equal(t, len(want), s.Len())
			for i, n := range want {
				if s.integers().at(i) != n {
					require.Fail(t, "a wrong integer", "spread %d, step %d, place %d", spread, step, i)
				}
			}
		}
	}
}

func byValue(a, b string) int {
	x, _ := strconv.ParseInt(a, 10, 64)
	y, _ := strconv.ParseInt(b, 10, 64)
	return cmp.Compare(x, y)
}

func TestEncodingFollowsRedisLimits(t *testing.T) {
	s := New()
	for i := range maxIntegers {
		s.Add(strconv.Itoa(i))
	}
	s.Add("0")
	require.Equal(t, "intset", s.Encoding())
	s.Add("-1")
	require.Equal(t, "hashtable", s.Encoding())
	require.Equal(t, maxIntegers+1, s.Len())
	for i := range maxIntegers {
		s.Remove(strconv.Itoa(i))
	}
	require.Less(t, s.Size(), 100, "it is packed again")
	require.Equal(t, "hashtable", s.Encoding())

	s = New()
	s.Add("007")
	require.Equal(t, "hashtable", s.Encoding())
}
