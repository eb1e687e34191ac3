package persistence

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
)

func mixedLog() []byte {
	return sealed(
		encode("SELECT 0", "SET a 1"),
		encode("MULTI", "INCR a", "SET long "+strings.Repeat("x", 30), "EXEC", "DEL b"),
		encode("SET 0123456789 0123456789"),
		encode("MULTI", "LPUSH l 1 2 3", "SELECT 3", "SET k v", "EXEC"),
	)
}

func TestNoFlippedBitGoesUnnoticed(t *testing.T) {
	content := mixedLog()
	want, _, err := readFile(content)
	require.NoError(t, err)
	for bit := range 8 * len(content) {
		flipped := slices.Clone(content)
		flipped[bit/8] ^= 1 << (bit % 8)
		units, _, err := readFile(flipped)
		if damage, found := errors.AsType[*Damage](err); found {
			require.LessOrEqual(t, damage.Offset, int64(bit/8+len(sealTag)+16), "bit %d", bit)
			units, report, err := readFile(flipped[:damage.Offset])
			require.NoError(t, err)
			require.Nil(t, report.Tail)
			require.True(t, slices.Equal(want[:len(units)], units), "bit %d: a repair keeps %q", bit, units)
		} else {
			require.NoError(t, err)
			require.Equal(t, want, units, "bit %d", bit) // it hit a seal, and no data
		}
	}
}

func TestACutOrZeroedTailEndsAtAWholeUnit(t *testing.T) {
	content := mixedLog()
	want, _, _ := readFile(content)
	for size := range content {
		for _, zeros := range []int{0, len(content) - size, 5000} {
			units, report, err := readFile(append(content[:size:size], make([]byte, zeros)...))
			require.NoError(t, err)
			require.True(t, slices.Equal(want[:len(units)], units))
			if report.Tail != nil {
				again, report, err := readFile(content[:report.Tail.Offset])
				require.NoError(t, err)
				require.Nil(t, report.Tail)
				require.Equal(t, units, again)
			}
			require.True(t, report.Tail != nil || zeros == 0)
		}
	}
}

func TestALengthThatSwallowsTheLastSealIsDamage(t *testing.T) {
	content := sealed(encode("SET k vvvvvvvvvv"))
	value := content[bytes.IndexByte(content, 'v') : len(content)-2]
	_, _, err := readFile(bytes.Replace(content, []byte("$10\r\nv"), fmt.Appendf(nil, "$%d\r\nv", len(value)), 1))
	require.ErrorContains(t, err, "wrong length")
}

func TestATornValueMayHoldALog(t *testing.T) {
	first := sealed(encode("SET a 1"))
	units, report, err := readFile(slices.Concat(first, []byte("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$9999\r\n"), mixedLog()))
	require.NoError(t, err)
	require.Equal(t, transcript{"SET a 1"}, units)
	require.EqualValues(t, len(first), report.Tail.Offset)
}

func TestUnitsLargerThanTheBuffer(t *testing.T) {
	long := "SET k " + strings.Repeat("x", readSize/3)
	longer := "SET k " + strings.Repeat("y", 3*readSize)
	units, _, err := readFile(sealed(encode(long, "MULTI", long, long, long, longer, "EXEC"), encode(long, long, long, long)))
	require.NoError(t, err)
	require.True(t, slices.Equal(units, transcript{long, strings.Join([]string{long, long, long, longer}, "; "), long, long, long, long}))
}

func TestDamageInTheMiddleIsNotATail(t *testing.T) {
	before, after := encode("SET a 1"), encode("SET b 1")
	for _, middle := range []string{"\x00\x00", "junk\r\n", "*0\r\n", "*-1\r\n", "*1\r\n$1\r\nab\r\n", string(encode("MULTI", "DEL a", "MULTI"))} {
		_, _, err := readFile(slices.Concat(before, []byte(middle), after))
		damage, found := errors.AsType[*Damage](err)
		require.True(t, found, middle)
		require.EqualValues(t, len(before), damage.Offset)
	}
}

func TestWhatRedisAppendsIsSealedAtTheNextStart(t *testing.T) {
	s := start(t, disktest.New(), Always)
	require.True(t, s.write())
	path := dirOn(s.fs).path("a.aof.1.incr.aof")
	s.fs.Put(path, slices.Concat(s.fs.Get(path), []byte("#TS:1700000000\r\n"), encode("multi", "RPUSH a 1", "RPUSH b 1", "exec")))

	s = start(t, s.fs.Crash(disktest.LoseNothing), Always)
	require.True(t, s.write())
	units, report, err := readFile(s.fs.Get(path))
	require.NoError(t, err)
	require.Equal(t, numbered(3), units)
	require.Zero(t, report.Unsealed)
	_, _, err = readFile(bytes.Replace(s.fs.Get(path), []byte("b\r\n$1\r\n1"), []byte("b\r\n$1\r\n7"), 1))
	require.ErrorContains(t, err, "checksum")
}

func TestOnlyTheLastFileMayBeTorn(t *testing.T) {
	fsys := disktest.New()
	d, torn := dirOn(fsys), encode("SET a 1", "MULTI", "SET b 1")
	fsys.Put(d.ManifestPath(), []byte("file one seq 1 type i\nfile two seq 2 type i startoffset 7\n"))
	fsys.Put(d.path("one"), torn)
	source, err := d.Find()
	require.NoError(t, err)
	_, err = source.Read(new(transcript))
	require.ErrorContains(t, err, d.path("two")+" is missing")

	fsys.Put(d.path("two"), encode("SET c 1"))
	_, err = source.Read(new(transcript))
	damage, _ := errors.AsType[*Damage](err)
	backups, err := source.Repair(damage)
	require.NoError(t, err)
	require.Equal(t, [][]byte{torn, encode("SET c 1")}, [][]byte{fsys.Get(backups[0]), fsys.Get(backups[1])})
	var units transcript
	_, err = source.Read(&units)
	require.NoError(t, err)
	require.Equal(t, transcript{"SET a 1"}, units)
}

func TestOnAFullDiskOnlyATornTailIsRepaired(t *testing.T) {
	sound := sealed(encode("SET a 1"))
	for tail, torn := range map[string]bool{"*3\r\n$3\r\nSE": true, "junk" + string(sound): false} {
		fsys := disktest.New()
		fsys.Put("log", append(slices.Clone(sound), tail...))
		fsys.Intercept(func(op disktest.Op) error {
			if op.Kind == "write" {
				return syscall.ENOSPC
			}
			return nil
		})
		source := Source{FS: fsys, Paths: []string{"log"}, Root: "log"}
		report, err := source.Read(new(transcript))
		damage, _ := errors.AsType[*Damage](err)
		backups, err := source.Repair(cmp.Or(damage, report.Tail))
		require.Empty(t, backups)
		require.Equal(t, torn, err == nil, tail)
		require.Equal(t, torn, bytes.Equal(sound, fsys.Get("log")), tail)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(mixedLog())
	f.Add(append([]byte("REDIS 2\n"), encode("MULTI", "SET a 1")...))
	f.Add([]byte("#TS:1\r\n*2147483647\r\n$2147483647\r\n\x00\x00"))
	f.Add([]byte("file a seq 1 type b\nfile \"b c\" seq 1 type i\n"))
	f.Fuzz(func(t *testing.T, content []byte) {
		if listed, err := parseManifest(content); err == nil {
			again, err := parseManifest(listed.encode())
			require.NoError(t, err)
			require.Equal(t, listed, again)
		}
		units, report, err := readFile(content)
		damage, found := errors.AsType[*Damage](err)
		if !found {
			damage = report.Tail
		}
		if damage == nil {
			return
		}
		// Whatever is wrong, cutting at the offset mends it.
		kept, report, err := readFile(content[:damage.Offset])
		require.NoError(t, err)
		require.Nil(t, report.Tail)
		require.True(t, slices.Equal(units[:len(kept)], kept))
	})
}
