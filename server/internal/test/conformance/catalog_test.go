package conformance

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// knownGaps are the commands of Redis 7.0 that Tandem lacks, as docs/compatibility.md lists them.
// A name covers its subcommands.
const knownGaps = `
	module|load module|loadex module|unload lolwut
	restore-asking
	memory|doctor memory|malloc-stats memory|purge
	latency|doctor latency|graph`

// furtherOptions are the commands whose fixed arity in Redis is a least one here.
const furtherOptions = "function|kill script|kill zrank zrevrank"

// commandInfos returns the entries of COMMAND by name, subcommands too.
func commandInfos(c *testkit.Client) map[string]testkit.Reply {
	infos := map[string]testkit.Reply{}
	for _, parent := range c.Do("COMMAND").Elems {
		for _, info := range append(parent.Elems[9].Elems, parent) {
			infos[info.Elems[0].Text] = info
		}
	}
	return infos
}

// declaration spells what must agree with Redis: arity, flags, key positions and categories.
func declaration(info testkit.Reply) string {
	info.Elems = info.Elems[1:7:7]
	// Tandem never serves old data while it loads new, so the flag would mean nothing.
	return strings.NewReplacer(" +no_async_loading", "", "+no_async_loading", "").Replace(info.String())
}

// keyFlags spells the flags of a command's key specs, without repeats.
func keyFlags(info testkit.Reply) []string {
	var flags []string
	for _, spec := range info.Elems[8].Elems {
		flags = append(flags, spec.Field("flags").String())
	}
	return slices.Compact(flags)
}

func TestCommandsAreDeclaredAsInRedis(t *testing.T) {
	theirs := commandInfos(testkit.Dial(t, testkit.Redis(t)))
	ours := commandInfos(testkit.Dial(t, testkit.Tandem(t, nil)))
	gaps := strings.Fields(knownGaps)
	for _, name := range gaps {
		_, inRedis := theirs[name]
		_, inTandem := ours[name]
		assert.True(t, inRedis && !inTandem, "%s is no gap", name)
	}
	for _, name := range slices.Sorted(maps.Keys(theirs)) {
		parent, _, _ := strings.Cut(name, "|")
		if _, have := ours[name]; !have {
			assert.True(t, slices.Contains(gaps, name) || slices.Contains(gaps, parent), "%s is missing", name)
		} else if name != "exec" { // whose conditions give it arguments and keys
			want := declaration(theirs[name])
			if slices.Contains(strings.Fields(furtherOptions), name) {
				want = strings.Replace(want, ":", ":-", 1)
			}
			if strings.Contains(want, "+blocking") || name == "wait" { // scripts may call these from Redis 7.2 on
				want = strings.NewReplacer(" +noscript", "", "+noscript", "").Replace(want)
			}
			assert.Equal(t, want, declaration(ours[name]), name)
			flags := keyFlags(theirs[name])
			if name == "sinterstore" {
				flags[0] = "[+OW +update]" // as corrected after Redis 7.0
			}
			if name == "migrate" {
				flags = flags[:1] // Redis calls its search for KEYS incomplete, and Tandem's is unknown
			}
			assert.Equal(t, flags, keyFlags(ours[name]), name)
		}
	}
}

// hint spells the arguments in COMMAND DOCS as redis-cli does.
func hint(arguments testkit.Reply, separator string) string {
	var hints []string
	for _, a := range arguments.Elems {
		value := a.Field("name").Text
		switch a.Field("type").Text {
		case "pure-token":
			value = ""
		case "oneof":
			value = hint(a.Field("arguments"), "|")
		case "block":
			value = hint(a.Field("arguments"), " ")
		}
		spelled, flags := strings.TrimSpace(a.Field("token").Text+" "+value), a.Field("flags").String()
		if strings.Contains(flags, "multiple_token") || value == "" {
			value = spelled
		}
		if strings.Contains(flags, "multiple") {
			spelled += " [" + value + " ...]"
		}
		if strings.Contains(flags, "optional") {
			spelled = "[" + spelled + "]"
		}
		hints = append(hints, spelled)
	}
	return strings.Join(hints, separator)
}

func TestDocsCarryEveryCommandsSyntax(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	all := c.Do("COMMAND", "DOCS")
	require.Equal(t, c.Do("COMMAND", "COUNT").Text, fmt.Sprint(len(all.Elems)/2), all.Text)
	for name, want := range map[string]string{
		"get":        "key",
		"blpop":      "key [key ...] timeout",
		"linsert":    "key BEFORE|AFTER pivot element",
		"zadd":       "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
		"config|set": "parameter value [parameter value ...]",
	} {
		assert.Equal(t, want, hint(c.Do("COMMAND", "DOCS", name).Field(name).Field("arguments"), " "))
	}
	assert.Equal(t, `["name" "destination" "type" "key" "key_spec_index" :1]`, all.Field("lmove").Field("arguments").Elems[1].String())
}
