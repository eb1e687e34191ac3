package cjson

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/libtest"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const document = `{"id":4711,"name":"sample","visits":0,"tags":["a","b","c"],"geo":{"lat":48.2,"lon":16.37}}`

func TestResetRestoresTheDefaults(t *testing.T) {
	l := luart.NewState()
	lib := New(l)
	encodeThird := func() string {
		results, err := libtest.Call(l, lib.Table, "encode", lua.LNumber(1.0/3))
		require.NoError(t, err)
		return results[0].String()
	}
	_, err := libtest.Call(l, lib.Table, "encode_number_precision", lua.LNumber(2))
	require.NoError(t, err)
	require.Equal(t, "0.33", encodeThird())
	lib.Reset()
	require.Equal(t, "0.33333333333333", encodeThird())
}

// FuzzDecode checks that valid JSON is accepted, and that whatever decodes encodes as valid JSON which keeps its value.
func FuzzDecode(f *testing.F) {
	for _, seed := range []string{document, `[1,-2.5e3,0x10,null,true]`, `"\ud83d\ude00\n\u0000"`, `{"a":[{}]}`, `[1,]`, `nan`} {
		f.Add(seed)
	}
	l := luart.NewState()
	lib := New(l).Table
	f.Fuzz(func(t *testing.T, text string) {
		decoded, err := libtest.Call(l, lib, "decode", lua.LString(text))
		if err != nil {
			// Unlike encoding/json, cjson refuses a lone surrogate and deep nesting.
			stricter := strings.Contains(err.Error(), "unicode escape") || strings.Contains(err.Error(), "nested")
			require.True(t, stricter || !json.Valid([]byte(text)), err)
			return
		}
		var number float64
		if n, isNumber := decoded[0].(lua.LNumber); isNumber && json.Unmarshal([]byte(text), &number) == nil {
			require.Equal(t, number, float64(n))
		}
		// The first round may drop digits; the second must change nothing.
		var rounds [2]lua.LValue
		for i := range rounds {
			encoded, err := libtest.Call(l, lib, "encode", decoded...)
			if err != nil {
				require.ErrorContains(t, err, "must not be NaN or Inf")
				return
			}
			require.True(t, json.Valid([]byte(encoded[0].String())), encoded[0])
			decoded, err = libtest.Call(l, lib, "decode", encoded...)
			require.NoError(t, err)
			rounds[i] = decoded[0]
		}
		require.True(t, libtest.Same(l, rounds[0], rounds[1]))
	})
}

func BenchmarkRoundTrip(b *testing.B) {
	l := luart.NewState()
	lib := New(l).Table
	decode, encode := luart.GetString(lib, "decode"), luart.GetString(lib, "encode")
	b.ReportAllocs()
	for b.Loop() {
		luart.Call1(l, encode, luart.Call1(l, decode, lua.LString(document)))
	}
}
