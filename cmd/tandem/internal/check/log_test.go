package check

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
)

func checkLog(t *testing.T, args ...string) (string, error) {
	var out strings.Builder
	err := Log(t.Context(), args, &out)
	return out.String(), err
}

func withLog(t *testing.T, dir string, use func(*redis.Client)) {
	t.Helper()
	s, err := server.Start(server.Config{Settings: map[string]string{"dir": dir, "appendonly": "yes", "aof-load-truncated": "no"}})
	require.NoError(t, err)
	defer func() { require.NoError(t, s.Close()) }()
	client := redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()
	use(client)
}

func readFile(t *testing.T, path string) []byte {
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return content
}

func TestLogIsReportedAndThenRepaired(t *testing.T) {
	for wantKept, spoil := range map[string]func([]byte) []byte{
		"first":        func(log []byte) []byte { return bytes.Replace(log, []byte("second"), []byte("sekond"), 1) },
		"first second": func(log []byte) []byte { return bytes.SplitAfter(log, []byte("thi"))[0] },
	} {
		dir := t.TempDir()
		logDir := filepath.Join(dir, "appendonlydir")
		manifest, incr := filepath.Join(logDir, "appendonly.aof.manifest"), filepath.Join(logDir, "appendonly.aof.1.incr.aof")
		withLog(t, dir, func(client *redis.Client) {
			for _, word := range []string{"first", "second", "third"} {
				require.NoError(t, client.RPush(t.Context(), "l", word).Err())
			}
			out, err := checkLog(t, manifest)
			require.NoError(t, err)
			require.Contains(t, out, manifest+" is sound")
			_, err = checkLog(t, "--fix", manifest)
			require.ErrorContains(t, err, "in use by another server")
		})
		spoiled := spoil(readFile(t, incr))
		require.NoError(t, os.WriteFile(incr, spoiled, 0o600))

		for _, path := range []string{manifest, logDir, incr} {
			_, err := checkLog(t, path)
			require.ErrorContains(t, err, incr+" is damaged at offset")
			require.ErrorContains(t, err, "tandem check-aof --fix ")
		}
		interrupted, interrupt := context.WithCancel(t.Context())
		interrupt()
		require.ErrorIs(t, Log(interrupted, []string{"--fix", logDir}, new(strings.Builder)), context.Canceled)
		require.Equal(t, spoiled, readFile(t, incr))

		out, err := checkLog(t, logDir, "--fix")
		require.NoError(t, err)
		require.Contains(t, out, incr+".backup")
		require.Equal(t, spoiled, readFile(t, incr+".backup"))
		withLog(t, dir, func(client *redis.Client) {
			require.Equal(t, strings.Fields(wantKept), client.LRange(t.Context(), "l", 0, -1).Val())
		})
	}
}

func TestWhatCuttingCannotMendIsLeftAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "appendonly.aof")
	for content, want := range map[string]string{
		"*2\r\n$6\r\nNOSUCH\r\n$1\r\nk\r\n": "unknown command 'NOSUCH'",
		"REDIS0010\x00\x01a":                "the snapshot in " + path + " doesn't load",
	} {
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		_, err := checkLog(t, "--fix", path)
		require.ErrorContains(t, err, want)
		require.Equal(t, content, string(readFile(t, path)))
	}
	_, err := checkLog(t, path+".absent")
	require.ErrorIs(t, err, os.ErrNotExist)
	for _, args := range [][]string{nil, {"--fix"}, {"--truncate", path}} {
		_, err := checkLog(t, args...)
		require.ErrorContains(t, err, "usage")
	}
}
