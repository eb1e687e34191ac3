package check

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func checkSnapshot(t *testing.T, content string) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "dump.rdb")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	var out strings.Builder
	err := Snapshot(t.Context(), []string{path}, &out)
	return strings.TrimPrefix(out.String(), path), err
}

func TestSnapshotIsDescribed(t *testing.T) {
	out, err := checkSnapshot(t, "REDIS0004\xfa\x01n\x02\x1b[\xfe\x20\x00\x01a\x01v\x01\x01b\x01\x01v\xfd\x01\x00\x00\x00\x00\x01c\x01v\xff")
	require.NoError(t, err)
	require.Equal(t, ` is sound
RDB version 4, 39 bytes, no checksum, so damage within a value would go unnoticed
keys: 2 (and 1 expired), libraries: 0, scripts: 0
db32:keys=2,expires=0
"n" = "\x1b["
`, out)
}

func TestSnapshotThatWouldNotLoad(t *testing.T) {
	for content, want := range map[string]string{
		"":                        "at offset 0: unexpected EOF",
		"REDIS0004\x00\x01a\x05v": `at offset 9: key "a" of database 0: unexpected EOF`,
		"REDIS0004\x00\x01a\x00\x00\x01a\x00\xff": `at offset 13: key "a" of database 0: the key comes twice`,
		"REDIS0004\xf5\x01x\xff":                  "a library of functions doesn't load: Missing library metadata",
	} {
		_, err := checkSnapshot(t, content)
		require.ErrorContains(t, err, "dump.rdb can't be loaded: "+want)
	}
	require.ErrorContains(t, Snapshot(t.Context(), []string{"--fix", "dump.rdb"}, nil), "usage")
}
