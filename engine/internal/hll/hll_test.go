package hll

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

func counted(t testing.TB, n, maxSparse int) Sketch {
	s := New()
	for i := range n {
		_, err := s.Add(strconv.AppendInt(nil, int64(i), 10), maxSparse)
		require.NoError(t, err)
	}
	return s
}

func unionOf(t testing.TB, s Sketch) *Union {
	u := new(Union)
	require.NoError(t, u.Include(s))
	return u
}

func TestSelfTestPasses(t *testing.T) { require.NoError(t, SelfTest(3000)) }

func TestEncodingsHoldTheSameRegisters(t *testing.T) {
	loose, packed := counted(t, 3000, 1<<20), counted(t, 3000, 0)
	require.True(t, packed.Dense() && !loose.Dense())
	require.Equal(t, unionOf(t, loose), unionOf(t, packed))
	require.NoError(t, loose.Densify())
	require.Equal(t, packed, loose)
}

func TestARankBeyondTheSparseEncodingMakesItDense(t *testing.T) {
	s, want := New(), Union{0: maxSparseRank, registers - 1: rankBits + 1}
	require.NoError(t, s.Absorb(&want, 3000))
	require.True(t, s.Dense())
	require.Equal(t, &want, unionOf(t, s))
}

// FuzzSketch takes any bytes for the registers. They must be refused, or behave as a sketch does.
func FuzzSketch(f *testing.F) {
	for _, body := range [][]byte{nil, {0x7f}, {0x7f, 0xff, 0x80}, {0x7f, 0xfe, 0xff}, {0x40, 0, 0x7f, 0xfe}, counted(f, 50, 3000)[headerSize:]} {
		f.Add(body, false, []byte("element"))
	}
	f.Add([]byte{0xff, 0xcf}, true, []byte("element"))
	f.Fuzz(func(t *testing.T, body []byte, packed bool, element []byte) {
		s := slices.Concat(New()[:headerSize], body)
		if packed {
			s = slices.Concat(s[:headerSize], slices.Repeat(append(body, 0xff), denseSize/(len(body)+1)+1))[:denseSize]
			s[encodingAt] = dense
		}
		require.True(t, s.Valid())
		var want Union
		corrupt := want.Include(s)
		estimate, err := s.Estimate()
		require.Equal(t, corrupt, err)
		_, err = s.Add(element, 100)
		if corrupt != nil {
			require.ErrorIs(t, s.Densify(), ErrCorrupt)
			return
		}
		require.NoError(t, err)
		require.Equal(t, want.Estimate(), estimate)
		require.GreaterOrEqual(t, estimate, int64(0))

		alone := New()
		_, err = alone.Add(element, 100)
		require.NoError(t, err)
		require.NoError(t, want.Include(alone))
		require.True(t, s.Valid() && want == *unionOf(t, s))
	})
}
