// Package userscript turns a user's own Lua script into a race: by EVALSHA on
// the server, and in the client as a WATCH loop. Neither way reaches a key
// outside the prefix, and a script that a WATCH loop would get wrong is refused.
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
	"github.com/tandemkv/tandem/scripting"
)

// Config is what the user asked for.
type Config struct {
	Script, Setup, Check string   // paths; the last two may be empty
	Keys, Args           []string // templates
	Prefix               string
	// Guard has the server check the script's keys too, at some cost in speed.
	// It is for a server that holds other data.
	Guard bool
	// Timeout ends a run in the client that would loop for ever.
	Timeout time.Duration
}

// A program is one Lua file, ready to run.
type program struct {
	source
	allowed commands
	timeout time.Duration
	script  *redis.Script // what the server runs
}

// An input is the KEYS and ARGV of one call.
type input struct {
	prefix     string
	keys, args []string
}

// A job is the script with all that goes with it.
type job struct {
	main, setup, check *program // setup and check may be nil
	keys, args         []template
	// answers is false for a script with no return, whose nil doesn't mean no.
	answers bool
}

// Load reads the scripts, and asks the server where each command's keys are.
func Load(ctx context.Context, rdb *redis.Client, config Config) (race.Workload, error) {
	table, err := rdb.Command(ctx).Result()
	if err != nil {
		return race.Workload{}, fmt.Errorf("--script needs COMMAND, to tell reads from writes: %w", err)
	}
	j := &job{}
	if j.main, err = load(config.Script, table, config); err != nil {
		return race.Workload{}, err
	}
	if j.setup, err = load(config.Setup, table, config); err != nil {
		return race.Workload{}, err
	}
	if j.check, err = load(config.Check, table, config); err != nil {
		return race.Workload{}, err
	}
	if err := j.parseTemplates(config); err != nil {
		return race.Workload{}, err
	}
	j.answers = strings.Contains(j.main.text, "return")

	w := race.Workload{
		Name:     filepath.Base(config.Script),
		Summary:  "your script, on the server and as a WATCH loop in the client",
		Script:   j.main.script,
		NewRound: func(spec race.Spec) race.Round { return &round{job: j, spec: spec} },
	}
	if j.check != nil {
		w.Invariant = filepath.Base(config.Check) + " returns true"
	} else {
		w.Notes = []string{"No invariant was checked; --check takes a script that does so."}
	}
	if j.answers {
		w.Notes = append(w.Notes, "A reply of nil, 0 or an error counts as declined.")
	}
	return w, nil
}

// load returns nil for an empty path.
func load(path string, table map[string]*redis.CommandInfo, config Config) (p *program, err error) {
	if path == "" {
		return nil, nil
	}
	p = &program{timeout: config.Timeout}
	if p.source, err = readSource(path); err != nil {
		return nil, err
	}
	if _, err := scripting.NewRemote(p.text); err != nil {
		return nil, p.failure(err.Error())
	}
	p.allowed = newCommands(table, slices.Concat(p.words(), config.Args))
	text := p.text
	if config.Guard {
		text = guarded(p.source, p.allowed, len(config.Prefix))
	}
	p.script = redis.NewScript(text)
	return p, nil
}

func (j *job) parseTemplates(config Config) (err error) {
	keys := slices.Clone(config.Keys)
	if len(keys) == 0 {
		for n := range max(j.main.highest("KEYS"), 1) {
			keys = append(keys, fmt.Sprintf("key%d:{key}", n+1))
		}
	}
	for i, key := range keys {
		keys[i] = "{prefix}" + key
	}
	if j.keys, err = parseTemplates("--script-key", keys); err != nil {
		return err
	}
	j.args, err = parseTemplates("--script-arg", config.Args)
	return err
}
