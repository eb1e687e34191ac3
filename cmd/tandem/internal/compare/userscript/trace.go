package userscript

import (
	"slices"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
)

// A trace is the record of a loop's last attempt. A nil trace records nothing.
type trace struct {
	steps []step
	// trips are the round trips since the last step. In the end that is the commit.
	trips []trip
}

// A step is one command of the script, and what the loop did about it.
type step struct {
	rehearsal.Command
	reply  rehearsal.Reply // nil if the script doesn't see it
	trips  []trip
	queued []*rehearsal.Write
}

// A trip is one round trip. A command may lack a reply that is of no interest.
type trip struct {
	commands [][]string
	replies  []rehearsal.Reply
}

func (t *trace) restart() {
	if t != nil {
		*t = trace{}
	}
}

func (t *trace) trip(commands [][]string, replies []rehearsal.Reply) {
	if t != nil {
		t.trips = append(t.trips, trip{commands, replies})
	}
}

func (t *trace) transaction(commands [][]string, replies []rehearsal.Reply) {
	if t != nil {
		t.trip(slices.Concat([][]string{{"multi"}}, commands, [][]string{{"exec"}}), append([]rehearsal.Reply{nil}, replies...))
	}
}

func (t *trace) command(c rehearsal.Command, reply rehearsal.Reply, queued []*rehearsal.Write) {
	if t != nil {
		t.steps, t.trips = append(t.steps, step{c, reply, t.trips, queued}), nil
	}
}
