package bitmap

import (
	"bytes"
	"flag"
	"fmt"
	"math/big"
	"slices"
	"strings"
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

// runs draws a string with long stretches of equal bytes, which the word-wise paths need.
func runs(t *rapid.T, label string) []byte {
	var b []byte
	for _, c := range rapid.SliceOfN(rapid.OneOf(rapid.Just[byte](0), rapid.Just[byte](0xff), rapid.Byte()), 0, 5).Draw(t, label) {
		b = append(b, bytes.Repeat([]byte{c}, rapid.IntRange(1, 20).Draw(t, "run"))...)
	}
	return b
}

// spell is the model: the bits as a text of zeros and ones.
func spell(b []byte) string {
	var s strings.Builder
	for _, c := range b {
		fmt.Fprintf(&s, "%08b", c)
	}
	return s.String()
}

func TestCountAndIndexAgreeWithText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := runs(t, "b")
		from := rapid.Int64Range(0, int64(len(b))*8).Draw(t, "from")
		to := int64(len(b))*8 - rapid.Int64Range(0, int64(len(b))*8-from).Draw(t, "cut")
		window := spell(b)[from:to]
		require.EqualValues(t, strings.Count(window, "1"), Count(b, from, to))
		for digit, wanted := range map[string]bool{"0": false, "1": true} {
			want := int64(strings.Index(window, digit))
			if want >= 0 {
				want += from
			}
			require.Equal(t, want, Index(b, from, to, wanted))
		}
	})
}

func TestLogicAgreesBitByBit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x, y := runs(t, "x"), runs(t, "y")
		if len(x) < len(y) {
			x, y = y, x
		}
		and, or, xor, not := slices.Clone(x), slices.Clone(x), slices.Clone(x), slices.Clone(x)
		And(and, y)
		Or(or, y)
		Xor(xor, y)
		Not(not)
		for at := range int64(len(x)) * 8 {
			p, q := Get(x, at), Get(y, at)
			require.True(t, [4]bool{p && q, p || q, p != q, !p} == [4]bool{Get(and, at), Get(or, at), Get(xor, at), Get(not, at)}, "bit %d", at)
		}
	})
}

// drawField returns a field with its least value and its number of values.
func drawField(t *rapid.T) (f Field, least, values *big.Int) {
	f = Field{Offset: rapid.Int64Range(0, 20).Draw(t, "offset"), Width: rapid.Uint8Range(1, 64).Draw(t, "width")}
	f.Signed = f.Width == 64 || rapid.Bool().Draw(t, "signed")
	least, values = new(big.Int), new(big.Int).Lsh(big.NewInt(1), uint(f.Width))
	if f.Signed {
		least.Neg(least.Rsh(values, 1))
	}
	return f, least, values
}

func TestFieldsAgreeWithBigIntegers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f, least, values := drawField(t)
		most := new(big.Int).Add(least, new(big.Int).Sub(values, big.NewInt(1))).Int64()
		n, step := rapid.Int64Range(least.Int64(), most).Draw(t, "n"), rapid.Int64().Draw(t, "step")

		b := rapid.SliceOfN(rapid.Byte(), int(f.End()), int(f.End())).Draw(t, "b")
		before := spell(b)
		f.Set(b, n)
		stored := fmt.Sprintf("%0*b", f.Width, new(big.Int).Mod(big.NewInt(n), values))
		require.Equal(t, before[:f.Offset]+stored+before[f.Offset+int64(f.Width):], spell(b))
		require.Equal(t, n, f.Get(b))

		exact := new(big.Int).Add(big.NewInt(n), big.NewInt(step))
		wrapped := new(big.Int).Sub(exact, least)
		wrapped.Add(wrapped.Mod(wrapped, values), least)
		saturated := wrapped.Int64()
		if order := exact.Cmp(wrapped); order < 0 {
			saturated = least.Int64()
		} else if order > 0 {
			saturated = most
		}
		for overflow, want := range map[Overflow]int64{Wrap: wrapped.Int64(), Saturate: saturated} {
			got, ok := f.Add(n, step, overflow)
			require.True(t, ok)
			require.Equal(t, want, got)
		}
		_, ok := f.Add(n, step, Fail)
		require.Equal(t, exact.Cmp(wrapped) == 0, ok)
	})
}
