package hash

import (
	"flag"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandemkv/tandem/engine/internal/pack"
)

func TestAgainstModel(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	fields := rapid.SampledFrom([]string{"", "a", "b", "ab", "\x01a", "7", "97", "097", "-9223372036854775808", strings.Repeat("f", 65), strings.Repeat("f", pack.MaxMemberBytes)})
	rapid.Check(t, func(t *rapid.T) {
		h, want, order := New(), map[string]string{}, []string{}
		values := rapid.StringOfN(rapid.RuneFrom([]rune("ab\x01")), 0, rapid.SampledFrom([]int{pack.MaxMemberBytes, 300}).Draw(t, "longest"), -1)
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				field, value := fields.Draw(t, "field"), strings.Repeat(values.Draw(t, "value"), rapid.SampledFrom([]int{1, 2, 3, 100}).Draw(t, "times"))
				if rapid.Bool().Draw(t, "integer") {
					value = strconv.FormatInt(rapid.Int64().Draw(t, "number"), 10)
				}
				_, exists := want[field]
				require.Equal(t, !exists, h.PutAll([][]byte{[]byte(field), []byte(value)}) == 1)
				if want[field] = value; !exists {
					order = append(order, field)
				}
			},
			"remove": func(t *rapid.T) {
				field := fields.Draw(t, "field")
				_, exists := want[field]
				require.Equal(t, exists, h.Remove([]byte(field)))
				delete(want, field)
				order = slices.DeleteFunc(order, func(f string) bool { return f == field })
			},
			"get": func(t *rapid.T) {
				field := fields.Draw(t, "field")
				value, found := h.Get([]byte(field), nil)
				require.Equal(t, slices.Contains(order, field), found)
				require.Equal(t, want[field], string(value))
			},
			"clone": func(*rapid.T) {
				old := h
				h = h.Clone()
				for _, field := range order {
					old.Remove([]byte(field))
				}
				require.True(t, old.Size() < 100)
			},
			"": func(t *rapid.T) {
				got, gotOrder := map[string]string{}, []string{}
				for e := range h.All() {
					got[string(e.Field)] = string(e.Value)
					gotOrder = append(gotOrder, string(e.Field))
				}
				require.Equal(t, want, got)
				require.Equal(t, len(want), h.Len())
				if h.Encoding() == "listpack" {
					require.Equal(t, order, gotOrder)
				}
			},
		})
	})
}

func TestEncodingFollowsRedisLimits(t *testing.T) {
	longest := []byte(strings.Repeat("x", pack.MaxMemberBytes))
	for name, last := range map[string]Entry{
		"one more field": {[]byte("new"), nil},
		"long value":     {[]byte("0"), append(longest, 'x')},
	} {
		h := New()
		for i := range maxPackedLen {
			h.Put([]byte(strconv.Itoa(i)), longest)
		}
		require.Equal(t, "listpack", h.Encoding(), name)
		h.Put(last.Field, last.Value)
		require.Equal(t, "hashtable", h.Encoding(), name)
		value, _ := h.Get([]byte("511"), nil)
		require.Equal(t, longest, value, name)
	}
	h := New()
	h.Put(append(longest, 'x'), nil)
	require.Equal(t, "hashtable", h.Encoding())
}

func TestASmallHashWithALongValueStaysPacked(t *testing.T) {
	h := New()
	for _, length := range []int{pack.MaxMemberBytes + 1, longMark, 256, 4000} {
		value := []byte(strings.Repeat("x", length))
		h.PutAll([][]byte{[]byte("data"), value, []byte("after"), []byte("1")})
		require.Nil(t, h.table())
		require.Equal(t, "hashtable", h.Encoding())
		require.Equal(t, []Entry{{[]byte("data"), value}, {[]byte("after"), []byte("1")}}, slices.Collect(h.All()))
	}
	h.Put([]byte("more"), make([]byte, 4000))
	require.NotNil(t, h.table())
}

func TestRandomAndScanReachEveryField(t *testing.T) {
	for _, value := range []string{"packed", strings.Repeat("x", 100), strings.Repeat("x", 1000)} {
		h, want := New(), map[string]string{}
		for i := range 20 {
			want[strconv.Itoa(i)] = value
			h.Put([]byte(strconv.Itoa(i)), []byte(value))
		}
		drawn, scanned := map[string]string{}, map[string]string{}
		for range 2000 {
			e := h.Random()
			drawn[string(e.Field)] = string(e.Value)
		}
		note := func(e Entry) { scanned[string(e.Field)] = string(e.Value) }
		for cursor := h.Scan(0, note); cursor != 0; {
			cursor = h.Scan(cursor, note)
		}
		require.True(t, maps.Equal(want, drawn))
		require.Equal(t, want, scanned)
	}
}

func TestShrunkHashGivesMemoryBack(t *testing.T) {
	for size, encoding := range map[int]string{500: "listpack", 600: "hashtable"} {
		h := New()
		for i := range size {
			h.Put([]byte(strconv.Itoa(i)), []byte("value"))
		}
		for i := range size - 1 {
			require.True(t, h.Remove([]byte(strconv.Itoa(i))))
		}
		require.Less(t, h.Size(), 100)
		require.Equal(t, encoding, h.Encoding())
		require.Equal(t, []Entry{{[]byte(strconv.Itoa(size - 1)), []byte("value")}}, slices.Collect(h.All()))
	}
}
