package userscript

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
	"github.com/tandemkv/tandem/scripting"
)

// A judge says how a call ended, for one client.
type judge struct {
	*Job
	expression *scripting.Remote // nil without --accept
}

func (j *Job) newJudge() (judge, error) {
	if j.accept == "" {
		return judge{Job: j}, nil
	}
	// RESP2 has one null for both nil and false, so it is whichever the expression asks about.
	null := "false"
	if regexp.MustCompile(`\bnil\b`).MatchString(j.accept) {
		null = "nil"
	}
	expression, err := scripting.NewRemote("local reply = redis.pcall('reply') or " + null + " return (" + j.accept + "\n) and 1 or 0")
	if err != nil {
		return judge{}, fmt.Errorf("--accept: not a Lua expression: %s", parseFault(err.Error()).message)
	}
	return judge{j, expression}, nil
}

// ending gives an error for a reply that means the run can't go on.
func (j judge) ending(ctx context.Context, reply rehearsal.Reply) (race.Ending, error) {
	if reply.Failed() {
		if text := reply.Text(); isFatal(text) {
			return 0, j.explain(text)
		} else if parseFault(text).raised {
			return race.Failed, nil
		}
	}
	accepted := !reply.Failed() && string(reply) != ":0\r\n" && (!reply.Null() || !j.answers)
	if j.expression != nil {
		limited, cancel := context.WithTimeout(ctx, 5*time.Second)
		defer cancel()
		verdict, err := j.expression.Run(limited, nil, nil, func(scripting.RemoteCall) ([]byte, error) { return reply, nil })
		if verdict := rehearsal.Reply(verdict); verdict.Failed() {
			err = errors.New(parseFault(verdict.Text()).message)
		}
		if err != nil {
			return 0, fmt.Errorf("--accept failed on the reply %s: %w", brief(reply.String()), err)
		}
		accepted = rehearsal.Reply(verdict).Int() == 1
	}
	if accepted {
		return race.Accepted, nil
	}
	return race.Declined, nil
}

// isFatal picks out the errors that are about the server or the guard, and not about one call.
func isFatal(text string) bool {
	code, _, _ := strings.Cut(text, " ")
	switch code {
	case "NOSCRIPT", "NOPERM", "NOAUTH", "BUSY", "OOM", "READONLY", "LOADING", "MISCONF", "NOREPLICAS", "MASTERDOWN",
		"MOVED", "ASK", "CROSSSLOT", "CLUSTERDOWN", "TRYAGAIN":
		return true
	}
	for _, part := range []string{outsidePrefix, notConfinable, "The user executing the script", "ACL failure in script", "ERR Function not found"} {
		if strings.Contains(text, part) {
			return true
		}
	}
	return false
}

// explain words an error of the script, with its likeliest cause on a first try.
func (j *Job) explain(text string) error {
	err := j.main.failure(text)
	if n := j.main.highest("ARGV", "args"); n > len(j.args) {
		return fmt.Errorf("%w (it reads ARGV[%d]; give each argument with --script-arg)", err, n)
	}
	if n := j.main.highest("KEYS", "keys"); n > len(j.keys) {
		return fmt.Errorf("%w (it reads KEYS[%d]; give each key with --script-key)", err, n)
	}
	return err
}

// outcome counts a call, and keeps the first errors for the report.
func (j judge) outcome(ctx context.Context, w *witness, r result) (race.Outcome, error) {
	ending, err := j.ending(ctx, r.reply)
	if err != nil {
		return race.Outcome{}, err
	}
	outcome := w.outcome(r, ending)
	if ending == race.Failed || outcome.Error && outcome.Wrote {
		j.lessons.failed(outcome.Wrote, func() error { return j.explain(r.reply.Text()) })
	}
	return outcome, nil
}
