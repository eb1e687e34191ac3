package compare

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
)

func TestHalfDoneExample(t *testing.T) {
	t.Chdir("../../../../examples/halfdone")
	want, err := os.ReadFile("report.txt")
	require.NoError(t, err)
	onBothServers(t, func(t *testing.T, addr string) {
		args := strings.Fields("--failure --strict --script-key show --script-arg 4 --setup setup.lua --check check.lua --addr " + addr)
		stdout, err := compare(t, append(args, "--script", "sell.lua")...)
		require.EqualError(t, err, "sell.lua can leave a write half done: 2 findings")
		assert.Equal(t, string(want), stdout)

		stdout, err = compare(t, append(args, "--script", "mended.lua")...)
		require.NoError(t, err)
		assert.Contains(t, stdout, "A clean bill")
	})
}

func failures(t *testing.T, source string, args ...string) (out report.Failures) {
	t.Helper()
	stdout, err := compare(t, append(args, "--failure", "--json", "--script", writeScript(t, source))...)
	require.NoError(t, err, "a finding is no error without --strict")
	require.NoError(t, json.Unmarshal([]byte(stdout), &out))
	return out
}

func TestFailuresOfAScript(t *testing.T) {
	// Each failure is its line, its call, what the script and the transaction leave, and whether it is a finding.
	for source, want := range map[string][]string{
		"redis.call('GET', KEYS[1])\nredis.call('DEL', KEYS[2])\nredis.call('INCR', KEYS[1])": nil,

		"redis.call('INCR', KEYS[1])\nredis.call('LPUSH', KEYS[2], 1)\nredis.call('SADD', 'own', 1)": {"2 1 part part true", "3 1 part part true"},
		"redis.call('INCR', KEYS[1])\nreturn redis.call('GET', KEYS[1])":                             {"2 1 all nothing true"},
		"redis.call('INCR', KEYS[1])\nredis.pcall('PUBLISH', 'news', 1)":                             {"2 1 all all false"},
		"if redis.call('INCR', KEYS[1]) == 3 then\nredis.call('EXPIRE', KEYS[1], 60) end":            {"2 3 part part true"},

		"redis.call('SET', KEYS[1], 1)\nif redis.pcall('SET', KEYS[2], 1).err then redis.call('DEL', KEYS[1]) end": {"2 1 nothing part false"},

		"if ARGV[1] then return {err = 'no'} end\nredis.call('INCR', KEYS[1])\n\nreturn {err = 'no'}": {"4 1 part - true"},
		"redis.call('INCR', KEYS[1])\nreturn redis.pcall('LLEN', KEYS[1])":                            {"2 1 part - true"},
		"redis.call('INCR', KEYS[1])\nreturn {} + 1":                                                  {"2 1 part - true"},
	} {
		var got []string
		for _, f := range failures(t, source).Failures {
			transaction := report.Extent("-")
			if f.Transaction != nil {
				transaction = f.Transaction.Written
			}
			got = append(got, fmt.Sprint(f.Line, " ", f.Call, " ", f.Script.Written, " ", transaction, " ", f.Finding))
		}
		assert.Equal(t, want, got, source)
	}
}

func TestTransactionGoesOnWhereTheScriptStops(t *testing.T) {
	f := failures(t, "redis.call('SET', KEYS[1], 1, 'EX', 60)\nredis.call('LPUSH', KEYS[2], 1)\nredis.call('SADD', KEYS[3], 'x')",
		"--check", writeScript(t, "return redis.call('EXISTS', KEYS[3]) == 0 or 'a stray'")).Failures[0]
	set := report.Change{Key: "key1:0", Change: `a new string with "1"; an expiry`}
	assert.Equal(t, "LPUSH key2:0 1", f.Command)
	assert.Equal(t, report.Aftermath{Written: report.Part, Changes: []report.Change{set}, CheckOK: new(true)}, f.Script)
	assert.Equal(t, []report.Change{set, {Key: "key3:0", Change: `a new set with "x"; no expiry`}}, f.Transaction.Changes)
	assert.Contains(t, f.Transaction.Violation, "says: a stray")
	assert.False(t, f.Finding, "the check decides, and it holds after the script")
}

func TestWhatTheDrillCouldNotSee(t *testing.T) {
	assert.Contains(t, failures(t, "return redis.call('LPOP', KEYS[1])").Notes[0], "No call changed the data")
	assert.Contains(t, failures(t, "if redis.call('INCR', KEYS[1]) > 1e6 then\nreturn redis.error_reply('full') end").Notes[0],
		"my.lua:2 returns an error below the write at line 1, but no call got there")
	assert.Len(t, failures(t, "for i = 1, 50 do redis.call('INCR', KEYS[1]) end").Failures, 5)
}
