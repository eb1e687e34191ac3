package conformance

import (
	"flag"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

var record = flag.Bool("record", false, "rewrite the transcripts with the replies of redis-server")

var (
	caseStart = regexp.MustCompile(`(?m)^== `)
	prompt    = regexp.MustCompile(`^(\d*)([~%?]?)> (.*)`)
	pause     = regexp.MustCompile(`^sleep (\d+)$`)
)

func TestTranscripts(t *testing.T) {
	eachFile(t, ".txt", func(t *testing.T, path string, content []byte) {
		if *record {
			played := playTranscript(t, string(content), testkit.Redis(t), time.Sleep, func(*testing.T, string, string) {})
			require.NoError(t, os.WriteFile(path, []byte(played), 0o644))
			return
		}
		testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
			addr, sleep := startTandem(t, settings)
			playTranscript(t, string(content), addr, sleep, func(t *testing.T, want, got string) { assert.Equal(t, want, got) })
		})
	})
}

// playTranscript returns the transcript with the replies that the server gave.
func playTranscript(t *testing.T, transcript, addr string, sleep func(time.Duration), check func(t *testing.T, want, got string)) string {
	cases := caseStart.Split(transcript, -1)
	for i := 1; i < len(cases); i++ {
		name, want, _ := strings.Cut(cases[i], "\n")
		t.Run(name, func(t *testing.T) {
			got := newStage(t, addr).play(want, sleep)
			check(t, want, got)
			cases[i] = name + "\n" + got
		})
	}
	return strings.Join(cases, "== ")
}

// play runs one case. It copies all lines but the old replies, and adds the new ones.
func (s *stage) play(lines string, sleep func(time.Duration)) string {
	var played strings.Builder
	for line := range strings.Lines(lines) {
		line = strings.TrimSuffix(line, "\n")
		if m := prompt.FindStringSubmatch(line); m != nil {
			conn, _ := strconv.Atoi(m[1])
			line += "\n" + spell(s.client(conn).Do(testkit.Words(s.t, m[3])...), m[2])
		} else if m := pause.FindStringSubmatch(line); m != nil {
			millis, _ := strconv.Atoi(m[1])
			sleep(time.Duration(millis) * time.Millisecond)
		} else if line != "" && !strings.HasPrefix(line, "# ") {
			continue
		}
		played.WriteString(line + "\n")
	}
	return played.String()
}

func spell(reply testkit.Reply, mode string) string {
	switch mode {
	case "~":
		reply = reply.Sorted(1)
	case "%":
		reply = reply.Sorted(2)
	case "?":
		return string(reply.Kind)
	}
	return reply.String()
}
