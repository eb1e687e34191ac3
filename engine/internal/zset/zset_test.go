package zset

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandemkv/tandem/engine/internal/pack"
)

// A model is a sorted set as a sorted slice.
type model []Entry

func (m *model) remove(member string) bool {
	before := len(*m)
	*m = slices.DeleteFunc(*m, func(e Entry) bool { return e.Member == member })
	return len(*m) < before
}

func (m *model) put(e Entry) (added bool) {
	added = !m.remove(e.Member)
	i, _ := slices.BinarySearchFunc(*m, e, Compare)
	*m = slices.Insert(*m, i, e)
	return added
}

// checkNode verifies the invariants of a subtree and returns its height.
func checkNode(t require.TestingT, n *node, root bool) int {
	require.LessOrEqual(t, len(n.slots), maxWidth)
	require.True(t, root || len(n.slots) >= minWidth, "a node of %d slots", len(n.slots))
	if n.leaf() {
		return 1
	}
	require.Len(t, n.children, len(n.slots))
	require.Greater(t, len(n.children), 1)
	var heights []int
	for i, c := range n.children {
		require.True(t, c.slots[0] == n.slots[i], "a stale first slot")
		require.Equal(t, c.total(), c.count)
		heights = append(heights, checkNode(t, c.node, false))
	}
	require.Len(t, slices.Compact(heights), 1)
	return heights[0] + 1
}

func check(t require.TestingT, s *Set, want model) (height int) {
	require.Equal(t, len(want), s.Len())
	require.True(t, slices.Equal(want, slices.Collect(s.All())), "the entries differ from the model's")
	for i, e := range want {
		score, _ := s.Score(e.Member)
		if rank, found := s.Rank(e.Member); !found || rank != i || score != e.Score {
			require.Failf(t, "wrong rank or score", "%v at %d has rank %d and score %v", e, i, rank, score)
		}
	}
	large := s.box.Large()
	if large == nil {
		require.False(t, pack.Roomy(s.box.Bytes(), len(s.box.Bytes())), "room wasn't given back")
		return 0
	}
	return checkNode(t, &large.root, true)
}

func TestAgainstModel(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	spellings := []func(int) string{
		strconv.Itoa,
		func(i int) string { return strconv.FormatInt(int64(i-200)<<(i%57), 10) },
		func(i int) string { return strings.Repeat("0", i%62) + strconv.Itoa(i) },
		func(i int) string { return strings.Repeat("x", i%67*(1+i/100)) },
	}
	allScores := []float64{0, 1, 2, -129, 1.7e12, -1 << 62, 1 << 63, -1.5, 0.1, 1e300, math.Inf(-1), math.Inf(1)}
	rapid.Check(t, func(t *rapid.T) {
		s, want := New(), model{}
		// Some runs keep to integers, which are packed in another way.
		spelling := rapid.SampledFrom(spellings[:rapid.IntRange(1, len(spellings)).Draw(t, "spellings")])
		scores := rapid.SampledFrom(allScores[:rapid.IntRange(1, len(allScores)).Draw(t, "scores")])
		span := func(t *rapid.T) Span {
			from := rapid.IntRange(0, len(want)).Draw(t, "from")
			return Span{from, rapid.IntRange(from, len(want)).Draw(t, "to")}
		}
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				first, score := rapid.IntRange(0, 300).Draw(t, "first"), scores.Draw(t, "score")
				spell := spelling.Draw(t, "spelling")
				for i := range rapid.IntRange(1, 150).Draw(t, "count") {
					e := Entry{spell(first + i), score}
					require.Equal(t, want.put(e), s.Put(e.Member, e.Score))
				}
			},
			"remove": func(t *rapid.T) {
				member := spelling.Draw(t, "spelling")(rapid.IntRange(0, 400).Draw(t, "member"))
				require.Equal(t, want.remove(member), s.Remove(member))
			},
			"remove span": func(t *rapid.T) {
				gone := span(t)
				s.RemoveSpan(gone)
				want = slices.Delete(want, gone.From, gone.To)
			},
			"range backwards": func(t *rapid.T) {
				asked := span(t)
				got := slices.Collect(s.Range(asked, true))
				slices.Reverse(got)
				require.True(t, slices.Equal(want[asked.From:asked.To], got))
			},
			"count below": func(t *rapid.T) {
				score, orEqual := scores.Draw(t, "score"), rapid.Bool().Draw(t, "orEqual")
				low := slices.DeleteFunc(slices.Clone(want), func(e Entry) bool { return e.Score > score || e.Score == score && !orEqual })
				require.Equal(t, len(low), s.CountBelow(score, orEqual))
			},
			"clone": func(*rapid.T) {
				old := s
				s = s.Clone()
				old.RemoveSpan(Span{To: old.Len()})
				require.Less(t, old.Size(), 100)
			},
			"": func(t *rapid.T) { check(t, s, want) },
		})
	})
}

func TestDeepTreeGrowsAndShrinks(t *testing.T) {
	const size = 10_000
	random := rand.New(rand.NewPCG(1, 2))
	for name, score := range map[string]func(int) float64{
		"rising":  func(i int) float64 { return float64(i) },
		"falling": func(i int) float64 { return float64(-i) },
		"random":  func(int) float64 { return float64(random.IntN(size / 4)) },
	} {
		t.Run(name, func(t *testing.T) {
			random = rand.New(rand.NewPCG(1, 2))
			var want model
			for i := range size {
				want = append(want, Entry{strconv.Itoa(i), score(i)})
			}
			s := Of(want)
			slices.SortFunc(want, Compare)
			require.Equal(t, 3, check(t, s, want))
			for round := 0; len(want) > 0; round++ {
				n := min(len(want), 1+random.IntN(200))
				from := []int{0, len(want) - n, random.IntN(len(want) - n + 1)}[round%3]
				s.RemoveSpan(Span{from, from + n})
				want = slices.Delete(want, from, from+n)
				if round%10 == 0 {
					check(t, s, want)
				}
			}
			require.Zero(t, check(t, s, want))
		})
	}
}

func TestCountBeforeForgetsFormerScores(t *testing.T) {
	s := New()
	for i := 1000; i < 2000; i++ {
		s.Put(strconv.Itoa(i), float64(-i))
	}
	for i := 1000; i < 2000; i++ {
		s.Put(strconv.Itoa(i), 0)
	}
	for i := range 1000 {
		require.Equal(t, i, s.CountBefore(strconv.Itoa(1000+i), false))
		require.Equal(t, i+1, s.CountBefore(strconv.Itoa(1000+i), true))
	}
}

func TestEncodingFollowsRedisLimits(t *testing.T) {
	s := New()
	for i := range pack.MaxMembers {
		s.Put(strconv.Itoa(i), 1)
	}
	require.Equal(t, "listpack", s.Encoding())
	s.Put("", 1)
	s.RemoveSpan(Span{To: 100})
	require.Nil(t, s.box.Large(), "it is packed again")
	require.Equal(t, "skiplist", s.Clone().Encoding())

	long := strings.Repeat("x", pack.MaxMemberBytes)
	require.Equal(t, "listpack", Of([]Entry{{long, 1}}).Encoding())
	require.Equal(t, "skiplist", Of([]Entry{{long + "x", 1}}).Encoding())
}

func TestOnlyALargeSetKeepsNegativeZero(t *testing.T) {
	zero := Entry{"a", math.Copysign(0, -1)}
	score, _ := Of([]Entry{zero}).Score("a")
	require.False(t, math.Signbit(score))
	s := Of([]Entry{zero, {strings.Repeat("x", 65), 1}})
	score, _ = s.Score("a")
	require.True(t, math.Signbit(score))
	s.RemoveSpan(Span{1, 2})
	score, _ = s.Score("a")
	require.True(t, math.Signbit(score), "packed again")
}

func BenchmarkPutAndPop(b *testing.B) {
	members := make([]string, 8192)
	for i := range members {
		members[i] = "m:" + strconv.Itoa(i)
	}
	s := New()
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		s.Put(members[i%len(members)], float64(i*7919%100_000))
		if s.Len() > len(members)/2 {
			s.RemoveSpan(Span{To: 1})
		}
	}
}
