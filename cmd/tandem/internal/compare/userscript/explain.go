package userscript

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
)

// Explain runs one call as a loop, on the data that the set-up makes, and tells it step by step.
func (j *Job) Explain(ctx context.Context, rdb *redis.Client) (*report.Explanation, error) {
	t := j.newTrial(rdb, 1)
	loop, err := t.playLoop(ctx)
	if unfit, is := errors.AsType[race.Unfit](err); is {
		return nil, fmt.Errorf("the script can't run as a loop: %w", unfit)
	} else if err != nil {
		return nil, err
	}
	n := narrator{prefix: j.prefix}
	in, trace := t.inputs[0], loop.traces[0]
	e := &report.Explanation{Opening: []string{
		fmt.Sprintf("One call of %s, with KEYS %s and ARGV %s. Keys are shown without compare's prefix.",
			j.main.path, n.words(in.keys), cmp.Or(n.words(in.args), "empty")),
	}}
	for _, s := range trace.steps {
		e.Steps = append(e.Steps, n.step(s))
	}
	reply := loop.results[0].reply
	ending := "returns " + n.value(reply)
	if f := parseFault(reply.Text()); reply.Failed() && f.raised {
		ending = "fails, and keeps its writes: " + f.message
	}
	e.Steps = append(e.Steps, report.Step{Script: []string{ending}, Loop: n.trips(trace.trips)})
	e.Headings = report.Step{
		Script: []string{"the script: 1 round trip"},
		Loop:   []string{"the WATCH loop: " + report.Plural(n.count, "round trip")},
	}
	if n.watches && n.commits {
		e.Closing = []string{"If EXEC returns nil, a watched key has changed and nothing was written: start again from round trip 1."}
	} else if !n.watches {
		e.Closing = []string{"Nothing is watched, so this call never has to start again."}
	}
	e.Closing = append(e.Closing, j.lessons.sentences(j.main.source)...)
	return e, nil
}

// A narrator words a trace.
type narrator struct {
	prefix           string
	count            int // of round trips
	watches, commits bool
}

func (n *narrator) step(s step) report.Step {
	script := fmt.Sprintf("line %d: %s", s.Line, n.command(s.Args))
	if s.reply != nil {
		script += " -> " + n.value(s.reply)
	}
	loop := n.trips(s.trips)
	sent := len(s.trips) == 1 && n.command(s.trips[0].commands[len(s.trips[0].commands)-1]) == n.command(s.Args)
	switch {
	case s.reply != nil && s.Write && len(s.queued) == 0:
		loop = append(loop, "work out "+n.value(s.reply)+"; there is nothing to write")
	case s.reply != nil && !sent:
		loop = append(loop, "work out "+n.value(s.reply))
	}
	for _, w := range s.queued {
		loop = append(loop, "queue "+n.command(w.Args))
	}
	return report.Step{Script: []string{script}, Loop: loop}
}

func (n *narrator) trips(trips []trip) (lines []string) {
	for _, t := range trips {
		n.count++
		lines = append(lines, fmt.Sprintf("round trip %d:", n.count))
		for i, command := range t.commands {
			line := "  " + n.command(command)
			n.watches, n.commits = n.watches || command[0] == "watch", n.commits || command[0] == "exec"
			if i < len(t.replies) && t.replies[i] != nil && command[0] != "watch" {
				line += " -> " + n.value(t.replies[i])
			}
			lines = append(lines, line)
		}
	}
	return lines
}

func (n *narrator) command(args []string) string {
	return strings.TrimSpace(strings.ToUpper(args[0]) + " " + n.words(args[1:]))
}

// words writes arguments as redis-cli would take them.
func (n *narrator) words(args []string) string {
	plain := regexp.MustCompile(`^[!#-&(-\[\]-~]+$`)
	var words []string
	for _, arg := range args {
		if arg = cmp.Or(strings.ReplaceAll(arg, n.prefix, ""), arg); !plain.MatchString(arg) {
			arg = strconv.Quote(arg)
		}
		words = append(words, brief(arg))
	}
	return strings.Join(words, " ")
}

func (n *narrator) value(reply rehearsal.Reply) string {
	return brief(strings.ReplaceAll(reply.String(), n.prefix, ""))
}
