package conformance

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// A recordedCase is one line of a .jsonl file. Its strings are Latin-1.
type recordedCase struct {
	Name  string
	Steps []step
	Want  []string
}

type step struct {
	Conn    int
	Cmd     []string
	SleepMS int `json:"sleep_ms"`
}

// UnmarshalJSON also takes a bare command, for the first connection.
func (s *step) UnmarshalJSON(data []byte) error {
	if data[0] == '[' {
		return json.Unmarshal(data, &s.Cmd)
	}
	type plain step
	return json.Unmarshal(data, (*plain)(s))
}

func latin1(s string) string {
	var raw []byte
	for _, r := range s {
		raw = append(raw, byte(r))
	}
	return string(raw)
}

// eachFile runs a subtest for each file of testdata with the given extension.
func eachFile(t *testing.T, extension string, test func(t *testing.T, path string, content []byte)) {
	paths, err := filepath.Glob(filepath.Join("testdata", "*"+extension))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), extension), func(t *testing.T) {
			content, err := os.ReadFile(path)
			require.NoError(t, err)
			test(t, path, content)
		})
	}
}

func TestCases(t *testing.T) {
	eachFile(t, ".jsonl", func(t *testing.T, _ string, content []byte) {
		testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
			addr, sleep := startTandem(t, settings)
			for line := range bytes.Lines(content) {
				var c recordedCase
				require.NoError(t, json.Unmarshal(line, &c))
				t.Run(c.Name, func(t *testing.T) { c.play(newStage(t, addr), sleep) })
			}
		})
	})
}

func (c recordedCase) play(s *stage, sleep func(time.Duration)) {
	want := c.Want
	for _, step := range c.Steps {
		if step.Cmd == nil {
			sleep(time.Duration(step.SleepMS) * time.Millisecond)
			continue
		}
		args := make([]string, len(step.Cmd))
		for i, arg := range step.Cmd {
			args[i] = latin1(arg)
		}
		got := s.client(step.Conn).Do(args...).Raw
		if args[0] == "HELLO" {
			got = got[:1] // the rest holds a client id
		}
		require.Equal(s.t, withoutLuaWording(latin1(want[0])), withoutLuaWording(got), "%q", args)
		want = want[1:]
	}
}

var luaError = regexp.MustCompile(`(?m)^(-\S+) [^\r\n]*user_(?:script|function)[^\r\n]*`)

// withoutLuaWording keeps only the code of an error that Lua itself raised.
func withoutLuaWording(reply string) string { return luaError.ReplaceAllString(reply, "$1 (from Lua)") }
