package replication

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// A trickle gives its bytes in pieces of some sizes by turns.
type trickle struct {
	data  []byte
	sizes []int
	reads int
}

func (r *trickle) Read(p []byte) (int, error) {
	if len(r.data) == 0 {
		return 0, io.EOF
	}
	r.reads++
	n := copy(p, r.data[:min(len(r.data), r.sizes[r.reads%len(r.sizes)])])
	r.data = r.data[n:]
	return n, nil
}

type spelledUnit struct {
	raw, commands string
	request       Request
}

func readUnits(source io.Reader) (units []spelledUnit, err error) {
	for s := NewStream(source); err == nil; {
		var unit *Unit
		if unit, err = s.Next(); unit == nil && err == nil {
			err = s.Fill()
		} else if unit != nil {
			var commands []byte
			for _, command := range unit.Commands {
				commands = append(append(commands, bytes.Join(command, []byte(" "))...), ';')
			}
			units = append(units, spelledUnit{string(unit.Raw), string(commands), unit.Request})
		}
	}
	return units, err
}

func drawUnit(t *rapid.T) (unit spelledUnit) {
	count := rapid.IntRange(-2, 4).Draw(t, "commands")
	if count < 0 {
		return spelledUnit{raw: string(Request(-count).Encode()), request: Request(-count)}
	}
	for i := range count {
		value := strings.Repeat(fmt.Sprint(i), rapid.SampledFrom([]int{0, 1, 9, 9, 9, 100_000, streamBuffer}).Draw(t, "size"))
		unit.raw += string(encode("SET", "exec", value))
		unit.commands += "SET exec " + value + ";"
	}
	if count != 1 {
		unit.raw = string(encode("MULTI")) + unit.raw + string(encode("exec"))
	}
	return unit
}

func TestAStreamGivesOnlyWholeUnits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var data []byte
		var want []spelledUnit
		for range rapid.IntRange(0, 5).Draw(t, "units") {
			want = append(want, drawUnit(t))
			data = append(append(data, rapid.SampledFrom([]string{"", "", "\n"}).Draw(t, "keepalive")...), want[len(want)-1].raw...)
		}
		torn := drawUnit(t).raw
		data = append(data, torn[:rapid.IntRange(0, len(torn)-1).Draw(t, "cut")]...)
		sizes := append(rapid.SliceOfN(rapid.IntRange(1, 20), 0, 8).Draw(t, "sizes"), rapid.IntRange(5000, 1<<20).Draw(t, "size"))

		got, err := readUnits(&trickle{data: data, sizes: sizes})
		require.ErrorIs(t, err, io.EOF)
		require.Len(t, got, len(want))
		for i := range want {
			require.True(t, want[i] == got[i], "unit %d", i)
		}
	})
}

func TestAStreamRefusesWhatIsMalformed(t *testing.T) {
	for input, want := range map[string]string{
		"EXEC\r\n":                       "don't pair up",
		"MULTI\r\nMULTI\r\n":             "don't pair up",
		"*1\r\n$-2\r\n":                  "invalid bulk length",
		"*1\r\n$9223372036854775807\r\n": "invalid bulk length",
	} {
		units, err := readUnits(strings.NewReader(input))
		require.Empty(t, units)
		require.ErrorContains(t, err, want)
	}
}
