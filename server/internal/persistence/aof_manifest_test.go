package persistence

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
)

func TestAFlippedBitNeverChangesAManifest(t *testing.T) {
	want := manifest{{`my "log".2.base.rdb`, 2, kindBase}, {"#CRC32C:.1", 1, kindHistory}, {"a.2.incr.aof", 2, kindIncr}}
	text := want.encode()
	got, err := parseManifest(text)
	require.NoError(t, err)
	require.Equal(t, want, got)
	for bit := range 8 * len(text) {
		flipped := slices.Clone(text)
		flipped[bit/8] ^= 1 << (bit % 8)
		if got, err := parseManifest(flipped); err == nil {
			require.Equal(t, want, got, "bit %d", bit)
		}
	}
}

func TestBadManifestsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                         "names no file",
		"file a seq 1 type i":      "has no end",
		"file a seq 1\n":           "a type",
		"file a seq x type i\n":    "a seq",
		"file a seq 1 type\n":      "names and values",
		"file ../a seq 1 type i\n": "without a directory",
		"file a seq 1 type h\nfile a seq 1 type i\n": "of its own",
		"file a seq 1 type b\nfile b seq 2 type b\n": "a base already",
		"file a seq 2 type i\nfile b seq 1 type i\n": "out of order",
	} {
		_, err := parseManifest([]byte(text))
		require.ErrorContains(t, err, want, text)
	}
}

func TestALogWithoutItsManifestIsNotTakenForNone(t *testing.T) {
	s := start(t, disktest.New(), Always)
	require.True(t, s.write())
	d := dirOn(s.fs)
	require.NoError(t, s.fs.Remove(d.ManifestPath()))
	_, err := d.Find()
	require.ErrorContains(t, err, d.ManifestPath()+" is missing")

	// A server that is still running mends that, and leaves alone the files that it can't account for.
	require.NoError(t, s.rewrite())
	require.Equal(t, 1, start(t, s.fs.Crash(disktest.LoseUnsynced), Always).ran)
	require.NotEmpty(t, s.fs.Get(d.path("a.aof.1.incr.aof")))
}
