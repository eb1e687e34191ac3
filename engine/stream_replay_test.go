package engine

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// streamTemplates are commands in which | parts choices, + joins the words of one, and _ is none.
// $id is an ID near the stream's end, and $n a small number.
const streamTemplates = `XADD s $next f v
XADD s $next f v
XADD s $next f v
XADD s _|KEEPREF|DELREF|ACKED MAXLEN+9|MAXLEN+~+$n|MINID+$id|MINID+~+$id+LIMIT+$n $next f v
XTRIM s MAXLEN+$n|MAXLEN+~+$n+LIMIT+$n|MINID+$id|MINID+~+$id _|DELREF|ACKED|ACKED
XDEL s $id
XDELEX s _|DELREF|ACKED IDS 2 $id $id
XACKDEL s g|h _|DELREF|ACKED IDS 2 $id $id
XSETID s $id|$next _|ENTRIESADDED+$n|ENTRIESADDED+9223372036854775807 _|MAXDELETEDID+$id
XGROUP CREATE s g|h 0|$|$id MKSTREAM _|_|ENTRIESREAD+$n
XGROUP SETID s g|h 0|$|$id _|ENTRIESREAD+$n|ENTRIESREAD+999
XGROUP CREATECONSUMER+s+g+a|CREATECONSUMER+s+h+b|DELCONSUMER+s+g+a|DELCONSUMER+s+g+b|DESTROY+s+h
XREADGROUP GROUP g|h a|b _|COUNT+1|COUNT+$n _|_|NOACK STREAMS s >
XREADGROUP GROUP g|h a|b COUNT 1 STREAMS s+>|s+s+>+>|s+s+>+0
XREADGROUP GROUP g|h a|b _|COUNT+$n STREAMS s 0|$id
XACK s g|h $id $id
XCLAIM s g|h a|b 0|$n $id $id _|IDLE+$n|TIME+$n _|RETRYCOUNT+$n|RETRYCOUNT+9223372036854775807 _|FORCE _|JUSTID _|_|LASTID+$id
XAUTOCLAIM s g|h a|b 0|$n 0|$id _|COUNT+1 _|JUSTID`

type streamCommander struct {
	*rand.Rand
	latest int
}

func (g *streamCommander) pick(choices []string) string { return choices[g.IntN(len(choices))] }

func (g *streamCommander) command() string {
	var line []string
	for choices := range strings.FieldsSeq(g.pick(strings.Split(streamTemplates, "\n"))) {
		for word := range strings.SplitSeq(g.pick(strings.Split(choices, "|")), "+") {
			switch word {
			case "_":
				continue
			case "$n":
				word = strconv.Itoa(g.IntN(8))
			case "$id":
				word = strconv.Itoa(max(g.latest+1-g.IntN(8), 0))
			case "$next":
				g.latest++
				word = strconv.Itoa(g.latest)
			}
			line = append(line, word)
		}
	}
	return strings.Join(line, " ")
}

// eachStreamRun gives play an engine and random commands for it, with some time between them.
func eachStreamRun(t *testing.T, play func(r *rig, next func() string)) {
	for seed := range uint64(30) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r, g := streamRig(t, 0), streamCommander{Rand: rand.New(rand.NewPCG(seed, 0))}
			play(r, func() string {
				r.advance(time.Duration(g.IntN(5)-1) * time.Millisecond)
				return g.command()
			})
		})
	}
}

var (
	nodeCounts = regexp.MustCompile(`radix-tree-\w+ :\d+`)
	seenTime   = regexp.MustCompile(`seen-time :\d+`)
	// effectIn70 matches the commands and options that Redis 7.0 has.
	effectIn70 = regexp.MustCompile(`^(XADD|XTRIM|XDEL|XSETID|XGROUP|XACK|XCLAIM) ` +
		`(\b(CREATE|SETID|DESTROY|(CREATE|DEL)CONSUMER|MKSTREAM|ENTRIES(READ|ADDED)|MAXDELETEDID|MAXLEN|MINID|TIME|RETRYCOUNT|FORCE|JUSTID|LASTID)\b|[^A-Z~])+$`)
)

func (r *rig) wholeStream() string {
	return nodeCounts.ReplaceAllString(r.do("XINFO STREAM s FULL COUNT 0"), "")
}

// follow applies the records that source has made since the last call.
func (r *rig) follow(source *rig, replayer *Replayer) {
	for _, record := range source.records {
		record = strings.TrimSuffix(strings.TrimPrefix(record, "MULTI; "), "; EXEC")
		for effect := range strings.SplitSeq(record, "; ") {
			require.Regexp(r.t, effectIn70, effect)
		}
		require.Nil(r.t, replayer.Apply(unitOf(record)), record)
	}
	source.records = nil
}

func TestStreamsAreTheSameOnReplicasAndAfterReplay(t *testing.T) {
	eachStreamRun(t, func(primary *rig, next func() string) {
		// The replica's clock is behind, and its own log is loaded later. Both cut other nodes.
		replica, restarted := newRig(primary.t), newRig(primary.t)
		replica.advance(-time.Hour)
		restarted.advance(time.Hour)
		link, loader := replica.NewReplayer(new(words)), restarted.NewLoader(new(words))
		catchUp := func() {
			replica.follow(primary, link)
			restarted.follow(replica, loader)
		}
		catchUp()
		for range 200 {
			line, before := next(), primary.wholeStream()
			primary.do(line)
			want := primary.wholeStream()
			if len(primary.records) == 0 && want != before {
				// A poll that finds nothing is not recorded, so it is repeated at the primary's time.
				require.Equal(primary.t, seenTime.ReplaceAllString(before, ""), seenTime.ReplaceAllString(want, ""), line)
				for _, r := range []*rig{replica, restarted} {
					own := r.now
					r.now = primary.now
					r.do(line)
					r.now = own
				}
			}
			catchUp()
			require.Equal(primary.t, want, replica.wholeStream(), line)
			require.Equal(primary.t, want, restarted.wholeStream(), line)
		}
	})
}

func TestLagIsTheNumberOfUnreadEntriesOrNil(t *testing.T) {
	progress := regexp.MustCompile(`last-delivered-id (\S+) entries-read \S+ lag (\S+)`)
	lags := map[bool]int{}
	eachStreamRun(t, func(r *rig, next func() string) {
		for range 300 {
			line := next()
			r.do(line)
			for _, group := range progress.FindAllStringSubmatch(r.do("XINFO GROUPS s"), -1) {
				unread := strings.Count(r.do("XRANGE s ("+group[1]+" +"), " f v")
				require.Contains(r.t, []string{"nil", fmt.Sprint(":", unread)}, group[2], line)
				lags[group[2] != "nil"]++
			}
		}
	})
	require.Greater(t, lags[true], lags[false], "most lags are known")
}
