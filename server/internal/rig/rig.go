// Package rig is the room for what a test does to a server through package servertest: faults,
// commands without a client, and carrying the data over a restart.
//
// A rig works by wrapping the gate and the commands' handlers, so a server without one runs none of
// this. Faults meet clients only, never the test's own commands, a log or a primary's stream.
package rig

import (
	"bytes"
	"slices"
	"sync"

	"github.com/tandemkv/tandem/engine"
)

// A Rig holds what a test has arranged. It outlasts a server, and is mounted on the next one.
// Its methods need no executor. The zero value has nothing arranged.
type Rig struct {
	// mu may be taken with the executor held, and never the other way round.
	mu         sync.Mutex
	mount      *Mount
	outage     engine.Error
	losses     int
	failures   []failure
	interludes []func()
	// playing means that an interlude runs. Its own transactions must not use up what is meant for others.
	playing bool
	players sync.WaitGroup
	// db is where the test's own commands run.
	db int
}

// A failure is an error that waits for its command.
type failure struct {
	// name is the command's in the table, and args are the first that must follow it.
	name  string
	args  [][]byte
	reply engine.Error
	// wanted is the command as the test gave it.
	wanted []string
}

func (r *Rig) mounted() *Mount {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.mount
}

// Lose sets how many of the next watched EXECs lose.
func (r *Rig) Lose(n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.losses = n
}

// spendLoss counts a loss if one is due and lose takes it.
func (r *Rig) spendLoss(lose func() bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.losses > 0 && !r.playing && lose() {
		r.losses--
	}
}

// Interpose has one EXEC with a WATCH or conditions wait for f, after those that wait for earlier functions.
func (r *Rig) Interpose(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.interludes = append(r.interludes, f)
}

// play starts the next interlude, if one is due, and calls then when it has ended.
func (r *Rig) play(then func()) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.interludes) == 0 || r.playing {
		return false
	}
	f := r.interludes[0]
	r.interludes, r.playing = r.interludes[1:], true
	r.players.Go(func() {
		defer func() { // t.Fatal ends the goroutine
			r.mu.Lock()
			r.playing = false
			r.mu.Unlock()
			then()
		}()
		f()
	})
	return true
}

// Fail has the next call in a transaction or a script that starts as command does get an error in place of running.
func (r *Rig) Fail(reply string, command []string) error {
	cmd, args, err := r.mounted().lookup(command)
	if err != nil {
		return err
	}
	if cmd.Flags&engine.Unqueued != 0 {
		return errNeverInside
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failures = append(r.failures, failure{cmd.Name, ownArgs(cmd, args), engine.Error(reply), slices.Clone(command)})
	return nil
}

// spendFailure returns the error that is due for a call, if any.
func (r *Rig) spendFailure(call *engine.Call) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	args := ownArgs(call.Command, call.Args)
	i := slices.IndexFunc(r.failures, func(f failure) bool {
		return f.name == call.Command.Name && slices.EqualFunc(f.args, args[:min(len(args), len(f.args))], bytes.Equal)
	})
	if i < 0 || r.playing {
		return nil
	}
	reply := r.failures[i].reply
	r.failures = slices.Delete(r.failures, i, i+1)
	return reply
}

// Finish follows the last server's closing. It waits for a running interlude, and
// returns the number of those that never ran and the commands that never failed.
func (r *Rig) Finish() (interludes int, commands [][]string) {
	r.players.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.failures {
		commands = append(commands, f.wanted)
	}
	return len(r.interludes), commands
}
