package config

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// rewrite changes settings, given as names and values, and returns the rewritten file.
func rewrite(t *testing.T, v *Values, users []User, changes ...string) string {
	t.Helper()
	var err error
	v.Dir, err = filepath.Abs(v.Dir)
	require.NoError(t, err)
	for i := 0; i < len(changes); i += 2 {
		require.NoError(t, v.Apply(changes[i], changes[i+1]))
	}
	require.NoError(t, Rewrite(v, users))
	content, err := os.ReadFile(v.File)
	require.NoError(t, err)
	return string(content)
}

func TestRewriteTouchesOnlyWhatChanged(t *testing.T) {
	v, err := load(t, "# Ours\nhz 1\n\n  Proto-Max-Bulk-Len  2MB\ndaemonize yes\n# Rate\nHZ 2\nlua-time-limit 1\nrequirepass old\n# End", "--port", "7000")
	require.NoError(t, err)
	const want = "# Ours\n\n  Proto-Max-Bulk-Len  2MB\ndaemonize yes\n# Rate\nhz 3\nbusy-reply-threshold 2\n# End\n" + rewriteMark + "\nport 7000\n"
	assert.Equal(t, want, rewrite(t, v, nil, "hz", "3", "busy-reply-threshold", "2", "requirepass", ""))
	assert.Equal(t, want, rewrite(t, v, nil))
	assert.Equal(t, want+`requirepass "a \"b\"\x0aport 1\xff"`+"\n", rewrite(t, v, nil, "requirepass", "a \"b\"\nport 1\xff"))
}

func TestRewriteKeepsWindowsLineEnds(t *testing.T) {
	v, err := load(t, "\ufeff# Ours\r\nhz 1\r\n")
	require.NoError(t, err)
	assert.Equal(t, "# Ours\r\nhz 2\r\n", rewrite(t, v, nil, "hz", "2"))
}

func TestRewriteOutranksIncludedFiles(t *testing.T) {
	included := write(t, filepath.Join(t.TempDir(), "more.conf"), "hz 2\nrequirepass old\ndatabases 4\nuser a on")
	include := joinLine("include", []string{included}) + "\n"
	v, err := load(t, "hz 1\n"+include)
	require.NoError(t, err)
	content := rewrite(t, v, v.Users, "hz", "3", "requirepass", "")
	assert.Equal(t, include+rewriteMark+"\nhz 3\nrequirepass \"\"\n", content)

	require.ErrorContains(t, Rewrite(v, nil), "users are defined in an included file")
	assert.Equal(t, content, rewrite(t, v, v.Users))
}

func TestRewriteReplacesUsers(t *testing.T) {
	v, err := load(t, "user a on\n# People\nuser b on\nhz 1\n")
	require.NoError(t, err)
	assert.Equal(t, "# People\nuser c on \"~it's\"\nhz 1\n", rewrite(t, v, []User{{Name: "c", Rules: []string{"on", "~it's"}}}))
}

func TestRewriteLeavesABrokenFileAndRestoresAMissingOne(t *testing.T) {
	v, err := load(t, "hz 1\n")
	require.NoError(t, err)
	write(t, v.File, "hz 1\nhalf an edit")
	require.ErrorContains(t, Rewrite(v, nil), `redis.conf:2: unknown setting "half"`)

	require.NoError(t, os.Remove(v.File))
	assert.Equal(t, rewriteMark+"\nhz 1\n", rewrite(t, v, nil))
}

func TestReplaceFileKeepsLinkAndMode(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix modes and links")
	}
	t.Chdir(t.TempDir())
	require.NoError(t, os.Chmod(write(t, "real", "old"), 0o640))
	require.NoError(t, os.Symlink("real", "link"))
	require.NoError(t, ReplaceFile("link", "new"))

	text, _, err := ReadText("real")
	require.NoError(t, err)
	assert.Equal(t, "new", text)
	info, err := os.Stat("real")
	require.NoError(t, err)
	assert.EqualValues(t, 0o640, info.Mode())
	names, err := filepath.Glob("*")
	require.NoError(t, err)
	assert.Equal(t, []string{"link", "real"}, names)
}
