package compare

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func writeScript(t *testing.T, source string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "my.lua")
	require.NoError(t, os.WriteFile(path, []byte(source), 0o600))
	return path
}

func TestOwnScript(t *testing.T) {
	const dir = "../../../../examples/reserve/"
	args := []string{
		"--script", dir + "reserve.lua", "--setup", dir + "setup.lua", "--check", dir + "check.lua",
		"--script-key", "stock:{key}", "--script-key", "orders:{key}", "--script-arg", "order-{seq}", "--script-arg", "{rand:1-3}",
		"--clients", "8",
	}
	onBothServers(t, func(t *testing.T, addr string) {
		out, err := compareJSON(t, append(args, "--addr", addr, "--keys", "2", "--duration", "30ms")...)
		require.NoError(t, err)
		require.Len(t, out.Results, 3)
		for _, row := range out.Results {
			assert.Equal(t, "reserve.lua", row.Workload)
			assert.Equal(t, new(true), row.InvariantOK)
		}
	})

	_, err := unguarded(t, args...)
	assert.ErrorContains(t, err, "no-watch broke the invariant of reserve.lua: "+dir+"check.lua says: ")
}

func TestScriptWithoutCheckClaimsNoInvariant(t *testing.T) {
	out, err := compareJSON(t, "--script", "../../../../examples/incr.lua", "--clients", "2", "--duration", "5ms")
	require.NoError(t, err)
	assert.Nil(t, out.Results[0].InvariantOK)
}

func TestScriptStaysWithinThePrefix(t *testing.T) {
	sound := writeScript(t, "return 1")
	onBothServers(t, func(t *testing.T, addr string) {
		for source, want := range map[string]string{
			"redis.call('DEL', 'precious')":                              `names the key "precious", which is outside the prefix`,
			"redis.pcall('MSET', KEYS[1], 1, 'precious', 2)":             `names the key "precious", which is outside the prefix`,
			"redis.call('DEL', KEYS[1], 'precious')":                     `names the key "precious", which is outside the prefix`,
			"redis.call('ZUNIONSTORE', KEYS[1], 2, KEYS[1], 'precious')": `names the key "precious", which is outside the prefix`,
			"return redis.call('GET', 'precious')":                       `names the key "precious", which is outside the prefix`,
			"redis.call('FLUSHALL')":                                     "FLUSHALL is not a command that compare can keep within its prefix",
			"redis.call('FLUSH' .. 'DB')":                                "FLUSHDB is not a command that compare can keep within its prefix",
			"redis.call('MOVE', KEYS[1], 1)":                             "MOVE is not a command that compare can keep within its prefix",
		} {
			script := writeScript(t, source)
			for _, how := range [][]string{
				{"--script", script, "--strategy", "watch"},
				{"--script", script, "--strategy", "script"},
				{"--script", sound, "--setup", script},
				{"--script", sound, "--check", script},
			} {
				_, err := compare(t, append(how, "--addr", addr, "--clients", "1", "--duration", "1ms")...)
				assert.ErrorContains(t, err, want, "%s with %v", source, how[2:])
			}
		}
	})
}
