package userscript

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
	"github.com/tandemkv/tandem/scripting"
)

const (
	// exploringTime cuts the series of calls short, for a slow script or a distant server.
	exploringTime = 10 * time.Second
	// A command in a loop is made to fail in its first failuresPerPlace turns.
	failuresPerPlace = 5
)

// A drill makes a script's commands fail. The script runs in this process, and
// each command goes to the server as it comes, since no other client is there.
type drill struct {
	*trial
	loop  *loop
	judge judge
	// calls are the trial's calls, as they go when nothing is made to fail.
	calls []performance
}

// A performance is one call.
type performance struct {
	sent   []sent
	reply  rehearsal.Reply
	ending race.Ending
}

type sent struct {
	rehearsal.Command
	wrote, failed bool
}

// firstWrite is the position of the first command that changed the data, or the number of commands.
func (p performance) firstWrite() int {
	return slices.IndexFunc(append(slices.Clip(p.sent), sent{wrote: true}), func(s sent) bool { return s.wrote })
}

// writes leaves out the command at one position.
func (p performance) writes(except int) (commands [][]string) {
	for i, s := range p.sent {
		if s.Write && !s.failed && i != except {
			commands = append(commands, s.Args)
		}
	}
	return commands
}

// Failures makes a series of calls, so that the script takes its paths, and tries each place in the first call that reaches it.
func (j *Job) Failures(ctx context.Context, rdb *redis.Client) (_ *report.Failures, err error) {
	d := &drill{trial: j.newTrial(rdb, trialCalls)}
	steady := context.WithoutCancel(ctx)
	defer func() { err = d.tidy(steady, err) }()
	if d.loop, err = j.newLoop(); err != nil {
		return nil, err
	}
	if d.judge, err = j.newJudge(); err != nil {
		return nil, err
	}
	if err := d.explore(ctx); err != nil {
		return nil, err
	}
	out := &report.Failures{Script: j.main.path, Calls: len(d.calls), Failures: []report.Failure{}}
	for _, point := range d.points() {
		failure, err := d.try(steady, point)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		if out.Failures = append(out.Failures, failure); failure.Finding {
			out.Findings++
		}
	}
	out.Notes = d.notes()
	return out, nil
}

func (d *drill) explore(ctx context.Context) error {
	steady := context.WithoutCancel(ctx)
	if err := d.rewind(steady, 0); err != nil {
		return err
	}
	for start := time.Now(); len(d.calls) < len(d.inputs) && time.Since(start) < exploringTime; {
		p, err := d.perform(steady, d.inputs[len(d.calls)], -1)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		d.calls = append(d.calls, p)
	}
	if !slices.ContainsFunc(d.calls, func(p performance) bool { return !p.reply.Failed() || p.firstWrite() < len(p.sent) }) {
		return fmt.Errorf("no call succeeded: %w", d.explain(d.calls[0].reply.Text()))
	}
	return nil
}

// perform runs the script. The command at position spoil is not sent, and gets an error.
func (d *drill) perform(ctx context.Context, in input, spoil int) (p performance, err error) {
	limited, cancel := context.WithTimeout(ctx, d.timeout)
	defer cancel()
	p.reply, err = d.loop.lua.Run(limited, in.keys, in.args, func(call scripting.RemoteCall) ([]byte, error) {
		c, reply, err := d.loop.admit(call)
		if _, unwatchable := errors.AsType[rehearsal.Obstacle](err); err != nil && !unwatchable {
			return nil, err
		} else if strings.EqualFold(c.Args[0], "select") {
			return nil, d.main.errorf(c.Line, "--failure looks at one database, so the script can't SELECT another")
		}
		s := sent{Command: c}
		if len(p.sent) == spoil {
			reply = rehearsal.Failure("ERR compare made this command fail")
		} else if reply == nil {
			// Within MULTI, as in a script, no command blocks.
			replies, wrote, err := transact(ctx, d.rdb.TxPipeline(), [][]string{c.Args}, d.canWitness)
			if err != nil {
				return nil, err
			}
			reply, s.wrote = replies[0], wrote || !d.canWitness && c.Write && !replies[0].Failed()
		}
		s.failed, s.Write = reply.Failed(), c.Write || s.wrote
		p.sent = append(p.sent, s)
		return reply, nil
	})
	if err != nil {
		return p, d.loop.stopped(err)
	}
	p.ending, err = d.judge.ending(ctx, p.reply)
	return p, err
}

// rewind makes the data what it was before a call.
func (d *drill) rewind(ctx context.Context, call int) error {
	if err := d.clear(ctx, d.rdb, d.prefix); err != nil {
		return err
	}
	if err := d.setUp(ctx, d.rdb, d.first); err != nil {
		return err
	}
	var writes [][]string
	for _, p := range d.calls[:call] {
		writes = append(writes, p.writes(-1)...)
	}
	_, err := exchange(ctx, d.rdb.TxPipeline(), writes)
	return err
}

// A point is a command of a call that is to fail, or with a position of -1 a call that ends in an error by itself.
type point struct{ call, position, line int }

func (d *drill) points() (points []point) {
	reachedIn, turns := map[place]int{}, map[place]int{}
	add := func(at place, p point) {
		if turns[at] == 0 {
			reachedIn[at] = p.call
		}
		if turns[at]++; reachedIn[at] == p.call && turns[at] <= failuresPerPlace {
			points = append(points, p)
		}
	}
	for call, p := range d.calls {
		for i := p.firstWrite() + 1; i < len(p.sent); i++ {
			if !p.sent[i].failed {
				add(placeOf(p.sent[i].Command), point{call, i, p.sent[i].Line})
			}
		}
		if p.reply.Failed() && p.firstWrite() < len(p.sent) {
			line := d.errorLine(p)
			add(place{line: line}, point{call, -1, line})
		}
	}
	return points
}

// errorLine finds where a call's error came from.
func (d *drill) errorLine(p performance) int {
	last := p.sent[len(p.sent)-1]
	if f := parseFault(p.reply.Text()); f.raised && f.line > 0 {
		return f.line
	}
	// After a command has failed, the script may simply have passed its error on.
	return cmp.Or(d.main.errorLine(p.reply.Text(), last.Line, last.failed), last.Line)
}

// try plays a call from the same data several times: whole, with the failure, and as a transaction with it.
func (d *drill) try(ctx context.Context, at point) (report.Failure, error) {
	call, n := d.calls[at.call], narrator{prefix: d.prefix}
	f := report.Failure{Place: fmt.Sprintf("%s:%d", d.main.path, at.line), Line: at.line, Call: at.call + 1}
	run := func(commands [][]string) func() (race.Ending, error) {
		return func() (race.Ending, error) {
			_, err := exchange(ctx, d.rdb.TxPipeline(), commands)
			return race.Failed, err
		}
	}
	whole, err := d.observe(ctx, at.call, run(call.writes(-1)))
	if err != nil {
		return f, err
	}
	var spoiled performance
	script, err := d.observe(ctx, at.call, func() (_ race.Ending, err error) {
		spoiled, err = d.perform(ctx, d.inputs[at.call], at.position)
		return spoiled.ending, err
	})
	if err != nil {
		return f, err
	}
	if f.Script = script; at.position < 0 {
		f.Error, f.Finding = strings.ReplaceAll(parseFault(call.reply.Text()).message, d.prefix, ""), len(script.Changes) > 0
		f.Script.Written = extent(script, report.Aftermath{})
		return f, nil
	}

	// EXEC goes on after a failure. A read comes before MULTI, so its failure ends a loop before any write.
	queued := call.writes(at.position)
	if !call.sent[at.position].Write {
		if queued = spoiled.writes(-1); spoiled.ending == race.Failed {
			queued = nil
		}
	}
	transaction, err := d.observe(ctx, at.call, run(queued))
	f.Command, f.Transaction = n.command(call.sent[at.position].Args), &transaction
	f.Script.Written, transaction.Written = extent(script, whole), extent(transaction, whole)
	if script.CheckOK != nil {
		f.Finding = !*script.CheckOK
	} else {
		f.Finding = f.Script.Written == report.Part || f.Script.Written == report.All && spoiled.reply.Failed()
	}
	return f, err
}

func extent(a, whole report.Aftermath) report.Extent {
	switch {
	case len(a.Changes) == 0:
		return report.Nothing
	case slices.Equal(a.Changes, whole.Changes):
		return report.All
	}
	return report.Part
}

// observe puts something in the place of a call, and returns what that does to the data and to the check.
func (d *drill) observe(ctx context.Context, call int, act func() (race.Ending, error)) (a report.Aftermath, _ error) {
	if err := d.rewind(ctx, call); err != nil {
		return a, err
	}
	before, err := d.read(ctx, d.rdb)
	if err != nil {
		return a, err
	}
	ending, err := act()
	if err != nil {
		return a, err
	}
	after, err := d.read(ctx, d.rdb)
	// A call that failed and changed nothing can't have broken anything, whatever the check makes of fresh data.
	if a.Changes = after.changesSince(before, d.prefix); err != nil || d.check == nil || len(a.Changes) == 0 && ending == race.Failed {
		return a, err
	}
	var calls tally
	for _, p := range append(slices.Clone(d.calls[:call]), performance{ending: ending}) {
		calls[p.ending].Add(1)
	}
	err = d.runCheck(ctx, d.rdb, d.first.keys, &calls)
	// Half-written data is just what a check may not expect, so an error in it counts as a no.
	violation, broken := errors.AsType[race.Violation](err)
	if fault, is := errors.AsType[checkFault](err); is {
		violation, broken = race.Violation(fault.Error()), true
	}
	if a.CheckOK, a.Violation = new(!broken), string(violation); broken {
		return a, nil
	}
	return a, err
}

// notes says what the drill could not see.
func (d *drill) notes() (notes []string) {
	written, reached := 0, map[int]bool{}
	for _, p := range d.calls {
		if i := p.firstWrite(); i < len(p.sent) {
			written = min(cmp.Or(written, p.sent[i].Line), p.sent[i].Line)
		}
		if p.reply.Failed() && len(p.sent) > 0 {
			reached[d.errorLine(p)] = true
		}
	}
	if written == 0 {
		return []string{"No call changed the data, so there was nothing to try. Does the script need --setup, or other arguments?"}
	}
	for _, line := range d.main.errorLines() {
		if line > written && !reached[line] {
			notes = append(notes, fmt.Sprintf("%s:%d returns an error below the write at line %d, but no call got there. Try it with data that does.",
				d.main.path, line, written))
		}
	}
	return notes
}
