package wire

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var usual = Limits{MaxBulk: 512 << 20}

// frame feeds the pieces to one Framer, and returns each request it finds and then any error.
func frame(limits Limits, pieces ...[]byte) (found []string) {
	var f Framer
	var data []byte
	for _, piece := range pieces {
		data = append(data, piece...)
		for {
			args, size, err := f.Next(data, nil, limits)
			if err != nil {
				return append(found, err.Error())
			}
			if size == 0 {
				break
			}
			found, data = append(found, fmt.Sprintf("%q", args)), data[size:]
		}
	}
	return found
}

func byteByByte(stream []byte) [][]byte {
	pieces := make([][]byte, len(stream))
	for i := range stream {
		pieces[i] = stream[i : i+1]
	}
	return pieces
}

const mixedStream = "*2\r\n$3\r\nGET\r\n$1\r\na\r\n" + "PING\r\n" + "\r\n" + "*0\r\n" + "*-1\r\n" +
	"*3\r\n$3\r\nSET\r\n$0\r\n\r\n$12\r\n*1\r\n$2\r\n\x00\xff\r\n\r\n" + "$3 \"a b\"\t'c'\n" + "*1\r\n$x\r\n"

func TestRequestsSplitAtEveryByte(t *testing.T) {
	stream := []byte(mixedStream)
	want := []string{
		`["GET" "a"]`, `["PING"]`, `[]`, `[]`, `[]`, `["SET" "" "*1\r\n$2\r\n\x00\xff\r\n"]`, `["$3" "a b" "c"]`,
		"Protocol error: invalid bulk length",
	}
	for i := range len(stream) + 1 {
		for j := i; j <= len(stream); j++ {
			require.Equal(t, want, frame(usual, stream[:i], stream[i:j], stream[j:]), "split at %d and %d", i, j)
		}
	}
	require.Equal(t, want, frame(usual, byteByByte(stream)...))
}

func TestBadRequestsAreRefusedAtOnce(t *testing.T) {
	long := strings.Repeat("1", maxLine+1)
	for request, want := range map[string]string{
		"*x\r\n":                          "invalid multibulk length",
		"*\r\n":                           "invalid multibulk length",
		"*-2\r\n":                         "invalid multibulk length",
		"*01\r\n":                         "invalid multibulk length",
		"*1\n":                            "invalid multibulk length",
		"*2147483648\r\n":                 "invalid multibulk length",
		"*9223372036854775807\r\n":        "invalid multibulk length",
		"*18446744073709551617\r\n":       "invalid multibulk length",
		"*1\r\n:1\r\n":                    "expected '$', got ':'",
		"*1\r\n$-1\r\n":                   "invalid bulk length",
		"*1\r\n$-2\r\n":                   "invalid bulk length",
		"*1\r\n$+1\r\n":                   "invalid bulk length",
		"*1\r\n$536870913\r\n":            "invalid bulk length",
		"*1\r\n$9223372036854775807\r\n":  "invalid bulk length",
		"*1\r\n$18446744073709551617\r\n": "invalid bulk length",
		"*1\r\n$1\r\nabc":                 "invalid bulk length",
		"GET \"a\r\n":                     "unbalanced quotes in request",
		"GET 'a'b\r\n":                    "unbalanced quotes in request",
		long:                              "too big inline request",
		long + "\r\n":                     "too big inline request",
		"*" + long:                        "too big mbulk count string",
		"*1\r\n$" + long:                  "too big bulk count string",
	} {
		assert.Equal(t, []string{"Protocol error: " + want}, frame(usual, []byte(request)), "%.40q", request)
	}
}

func TestRequestsAtTheLimitsAreAwaited(t *testing.T) {
	for _, request := range []string{"*2147483647\r\n", "*1\r\n$536870912\r\nabc", strings.Repeat("a", maxLine) + "\r"} {
		data := []byte(request)
		allocations := testing.AllocsPerRun(1, func() {
			if _, size, err := new(Framer).Next(data, nil, usual); size != 0 || err != nil {
				t.Errorf("%.40q: size %d, error %v", request, size, err)
			}
		})
		assert.Zero(t, allocations, "%.40q", request)
	}
}

func TestGuestLimits(t *testing.T) {
	guest := Limits{MaxBulk: usual.MaxBulk, Guest: true}
	assert.Empty(t, frame(guest, []byte("*10\r\n$16384\r\n")))
	assert.Equal(t, []string{"Protocol error: unauthenticated multibulk length"}, frame(guest, []byte("*11\r\n")))
	assert.Equal(t, []string{"Protocol error: unauthenticated bulk length"}, frame(guest, []byte("*1\r\n$16385\r\n")))
}

// Spoiling what the framer has checked shows that it never goes back, which makes it linear.
func TestCheckedBytesAreNotReadAgain(t *testing.T) {
	request := []byte("*1000\r\n" + strings.Repeat("$1\r\na\r\n", 1000))
	var f Framer
	for end := 1; end < len(request); end++ {
		_, size, err := f.Next(request[:end], nil, usual)
		require.NoError(t, err)
		require.Zero(t, size)
		if spoiled := end - len("$1\r\na\r\n"); spoiled > 0 {
			request[spoiled] = '!'
		}
	}
}

func TestArgumentsAreAppended(t *testing.T) {
	for capacity := 1; capacity <= 4; capacity++ {
		args := append(make([][]byte, 0, capacity), []byte("earlier"))
		args, _, err := new(Framer).Next([]byte(mixedStream), args, usual)
		require.NoError(t, err)
		require.Equal(t, `["earlier" "GET" "a"]`, fmt.Sprintf("%q", args))
	}
}

func TestSplitWords(t *testing.T) {
	for line, want := range map[string]string{
		`  a  b `:            `["a" "b"]`,
		`"" ''`:              `["" ""]`,
		`"\x41\xZ\n\"\\" \n`: `["AxZ\n\"\\" "\\n"]`,
		`'a\'b\n'`:           `["a'b\\n"]`,
		`key"with space"`:    `["keywith space"]`,
	} {
		words, ok := SplitWords([]byte(line))
		assert.True(t, ok, line)
		assert.Equal(t, want, fmt.Sprintf("%q", words), line)
	}
}

func FuzzFramer(f *testing.F) {
	f.Add([]byte(mixedStream), uint8(3))
	f.Add([]byte("*1\r\n$9223372036854775807\r\nx"), uint8(1))
	f.Add([]byte("SET k \"\\x00\\\"\" 'it\\'s'\r\n"), uint8(9))
	f.Fuzz(func(t *testing.T, stream []byte, cut uint8) {
		whole := frame(usual, stream)
		at := min(int(cut), len(stream))
		require.Equal(t, whole, frame(usual, stream[:at], stream[at:]))
		require.Equal(t, whole, frame(usual, byteByByte(stream)...))

		// An array that is accepted is exactly what encoding its arguments gives.
		if args, size, _ := new(Framer).Next(stream, nil, usual); len(args) > 0 && stream[0] == '*' {
			var w Writer
			w.Array(len(args))
			for _, arg := range args {
				w.Bulk(arg)
			}
			require.True(t, bytes.Equal(stream[:size], w.MoveTo(nil)))
		}
	})
}

func BenchmarkLongRequestInPieces(b *testing.B) {
	for _, count := range []int{100_000, 1_000_000} {
		request := []byte(fmt.Sprintf("*%d\r\n", count) + strings.Repeat("$3\r\nkey\r\n", count))
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				var f Framer
				for end, size := 0, 0; size == 0; {
					end = min(end+1024, len(request))
					_, size, _ = f.Next(request[:end], nil, usual)
				}
			}
		})
	}
}
