// Package userscript turns a user's own Lua script into a race: by EVALSHA or
// FCALL on the server, and in the client as the WATCH loop that a careful person
// would write. On a server that holds other data, neither way reaches a key outside the prefix.
package userscript

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

// Config is what the user asked for.
type Config struct {
	Script, Setup, Check string // paths; the last two may be empty
	Function             string // if it is set, Script is a library
	Keys                 []Key
	Args                 []string // templates
	Accept               string   // a Lua expression over reply, or empty
	Prefix               string
	// Guard keeps the script to the keys under Prefix, at some cost in speed. Without
	// it the script may use any key, so the server must hold nothing else.
	Guard bool
	// Timeout ends a run in the client that would loop for ever.
	Timeout time.Duration
}

// A Key is the template of one entry of KEYS. The prefix goes in front, unless it is Plain.
type Key struct {
	Text  string
	Plain bool
}

// A Job is the script with all that goes with it.
type Job struct {
	main, setup, check *program // setup and check may be nil
	keys, args         []template
	commands           table
	prefix, accept     string
	timeout            time.Duration
	// answers is false for a script with no return, whose nil doesn't mean no.
	answers bool
	// canWitness is false if the server doesn't say how many changes it has seen.
	canWitness bool

	witness witness // what the trial saw, for each round to start from
	lessons lessons
}

// Load reads the scripts, and puts the main one on the server. Close must follow.
func Load(ctx context.Context, rdb *redis.Client, config Config) (_ *Job, err error) {
	j := &Job{prefix: config.Prefix, accept: config.Accept, timeout: config.Timeout}
	j.witness.wrote, j.lessons.fallible, j.lessons.copying = map[class]bool{}, map[place]string{}, map[int]bool{}
	if j.main, err = readProgram(config.Script, config.Function); err != nil {
		return nil, err
	}
	if j.setup, err = readProgram(config.Setup, ""); err != nil {
		return nil, err
	}
	if j.check, err = readProgram(config.Check, ""); err != nil {
		return nil, err
	}
	if len(config.Keys) == 0 {
		for n := range max(j.main.highest("KEYS", "keys"), 1) {
			config.Keys = append(config.Keys, Key{Text: fmt.Sprintf("key%d:{key}", n+1)})
		}
	}
	if err := j.parseTemplates(config); err != nil {
		return nil, err
	}
	if _, err := j.newJudge(); err != nil {
		return nil, err
	}
	j.answers = strings.Contains(j.main.text, "return")

	if j.commands, err = rdb.Command(ctx).Result(); err != nil {
		return nil, fmt.Errorf("--script needs COMMAND, to tell reads from writes: %w", err)
	}
	for _, p := range []*program{j.main, j.setup, j.check} {
		if p != nil && config.Guard {
			p.confine(j.commands, config, 1+slices.IndexFunc(config.Keys, func(k Key) bool { return !k.Plain }))
		}
	}
	info, err := exchange(ctx, rdb.TxPipeline(), [][]string{{"info", "persistence"}})
	j.canWitness = err == nil && changes(info[0].Text()) != ""
	return j, j.main.install(context.WithoutCancel(ctx), rdb)
}

// Close takes from the server what Load put there.
func (j *Job) Close(ctx context.Context, rdb *redis.Client) error {
	return j.main.uninstall(context.WithoutCancel(ctx), rdb)
}

// Workload returns the job as a race runs it.
func (j *Job) Workload() race.Workload {
	w := race.Workload{
		Name:          filepath.Base(j.main.path),
		Summary:       "your script, on the server and as a WATCH loop in the client",
		Findings:      func() []string { return j.lessons.sentences(j.main.source) },
		OwnsDatabase:  j.main.guard == nil,
		WritesUnknown: !j.canWitness,
		NewRound:      func(spec race.Spec) race.Round { return j.newRound(spec) },
	}
	if j.main.function != "" {
		w.Summary = "its function " + j.main.function + ", on the server and as a WATCH loop in the client"
	}
	if j.check != nil {
		w.Invariant = filepath.Base(j.check.path) + " returns true"
	} else {
		w.Notes = []string{"No invariant was checked; --check takes a script that does so."}
	}
	if j.accept != "" {
		w.Notes = append(w.Notes, "A call counts as accepted if "+j.accept+".")
	} else if j.answers {
		w.Notes = append(w.Notes, "A reply of nil, 0 or an error counts as declined; --accept takes another rule.")
	}
	if !j.canWitness {
		w.Notes = append(w.Notes, "Which calls wrote is unknown, since the server's INFO doesn't give this user a count of changes.")
	}
	return w
}

func (j *Job) parseTemplates(config Config) (err error) {
	var keys []string
	for _, key := range config.Keys {
		if !key.Plain {
			key.Text = "{prefix}" + key.Text
		}
		keys = append(keys, key.Text)
	}
	if j.keys, err = parseTemplates("--script-key", keys); err != nil {
		return err
	}
	j.args, err = parseTemplates("--script-arg", config.Args)
	return err
}
