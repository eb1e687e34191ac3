package userscript

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/scripting"
)

// A program is one Lua file, ready to run: a script, or a function of a library.
type program struct {
	source
	guard *guard // nil on a server that holds nothing else

	script *redis.Script // what the server runs, unless this is a function
	// function is its name in the file, and installed its name on the server.
	function, installed string
}

// An input is the KEYS and ARGV of one call.
type input struct{ keys, args []string }

// readProgram returns nil for an empty path.
func readProgram(path, function string) (p *program, err error) {
	if path == "" {
		return nil, nil
	}
	p = &program{function: function, installed: function}
	if p.source, err = readSource(path); err != nil {
		return nil, err
	}
	if _, err := p.remote(); err != nil {
		if strings.Contains(err.Error(), "shebang option: name=") {
			return nil, fmt.Errorf("%s is a library; name one of its functions with --function", path)
		}
		return nil, p.failure(err.Error())
	}
	if function == "" {
		p.script = redis.NewScript(p.text)
	}
	return p, nil
}

func (p *program) remote() (*scripting.Remote, error) {
	if p.function != "" {
		return scripting.NewRemoteFunction(p.text, p.function)
	}
	return scripting.NewRemote(p.text)
}

// failure rewords a server's error so that it names the file.
func (p *program) failure(text string) error {
	f, guardLine := parseFault(text), 1
	if strings.HasPrefix(p.text, "#!") {
		guardLine++
	}
	// Behind the guard, the server blames the guard's line for every command that fails.
	if f.line > 0 && (p.guard == nil || f.line != guardLine || faultStart.MatchString(text)) {
		return p.errorf(f.line, "%s", f.message)
	}
	return fmt.Errorf("%s: %s", p.path, f.message)
}

// confine guards the program. KEYS[prefixed] starts with the prefix, unless that is 0.
func (p *program) confine(commands table, config Config, prefixed int) {
	p.guard = newGuard(config.Prefix, commands, slices.Concat(p.words(), config.Args))
	if p.function == "" {
		p.script = redis.NewScript(p.guard.script(p.text, prefixed))
		return
	}
	p.installed = strings.NewReplacer("-", "_", ":", "_", "{", "", "}", "").Replace(strings.TrimSuffix(config.Prefix, ":"))
}

// install puts the program on the server.
func (p *program) install(ctx context.Context, rdb *redis.Client) (err error) {
	switch {
	case p.function == "":
		err = p.script.Load(ctx, rdb).Err()
	case p.guard == nil:
		err = rdb.FunctionLoad(ctx, p.text).Err()
	default:
		err = rdb.FunctionLoad(ctx, p.guard.library(p.text, p.function, p.installed)).Err()
	}
	if err != nil {
		return fmt.Errorf("loading %w", p.failure(err.Error()))
	}
	return nil
}

// uninstall removes a library from a server that is someone else's. Scripts stay in its cache.
func (p *program) uninstall(ctx context.Context, rdb *redis.Client) error {
	if p.function == "" || p.guard == nil {
		return nil
	}
	if err := rdb.FunctionDelete(ctx, p.installed).Err(); err != nil {
		return fmt.Errorf("the library %s may be left on the server: %w", p.installed, err)
	}
	return nil
}

// command is how the server is told to run the program.
func (p *program) command(in input) []string {
	start := []string{"fcall", p.installed, strconv.Itoa(len(in.keys))}
	if p.function == "" {
		start[0], start[1] = "evalsha", p.script.Hash()
	}
	return slices.Concat(start, in.keys, in.args)
}
