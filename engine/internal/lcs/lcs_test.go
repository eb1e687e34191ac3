package lcs

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// TestMain fixes the seed, unless the command line gives another.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

func TestTiesDropFromTheSecondString(t *testing.T) {
	matches, length := Matches([]byte("ab"), []byte("ba"))
	require.Equal(t, []Match{{A: 1, B: 0, N: 1}}, matches)
	require.Equal(t, 1, length)
}

func TestMatchesAreCommonOrderedAndLongest(t *testing.T) {
	word := rapid.SliceOfN(rapid.ByteRange('a', 'c'), 0, 9)
	rapid.Check(t, func(t *rapid.T) {
		a, b := word.Draw(t, "a"), word.Draw(t, "b")
		matches, length := Matches(a, b)
		require.Equal(t, longest(a, b), length)
		endA, endB := len(a), len(b)
		for _, m := range matches {
			require.Equal(t, a[m.A:m.A+m.N], b[m.B:m.B+m.N])
			require.True(t, m.A+m.N <= endA && m.B+m.N <= endB, "runs overlap")
			endA, endB, length = m.A, m.B, length-m.N
		}
		require.Zero(t, length)
	})
}

func longest(a, b []byte) int {
	switch {
	case len(a) == 0 || len(b) == 0:
		return 0
	case a[0] == b[0]:
		return 1 + longest(a[1:], b[1:])
	}
	return max(longest(a[1:], b), longest(a, b[1:]))
}
