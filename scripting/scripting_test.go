package scripting

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/bridge"
)

// A rig runs commands on an engine without a server, and drops their replies.
type rig struct {
	tb      testing.TB
	engine  *engine.Engine
	manager *Manager
	call    engine.Call
}

func newRig(tb testing.TB, options engine.Options) *rig {
	e := engine.New(options)
	sink := new(bridge.Sink)
	sink.Start(nil, false, false)
	return &rig{tb: tb, engine: e, manager: New(e), call: engine.Call{Session: new(engine.Session), Reply: sink}}
}

func request(words ...string) (args [][]byte) {
	for _, word := range words {
		args = append(args, []byte(word))
	}
	return args
}

func (r *rig) try(args [][]byte) error {
	r.call.Args, r.call.Command = args, nil
	if err := r.engine.Admit(&r.call); err != nil {
		return err
	}
	r.engine.Execute(&r.call)
	return r.call.Err
}

func (r *rig) must(words ...string) {
	r.tb.Helper()
	require.NoError(r.tb, r.try(request(words...)))
}

// journal gathers a target's records, each as its words without RESP's lengths.
func (r *rig) journal(target engine.Target) *[]string {
	records := new([]string)
	r.engine.Attach(target, func(record []byte) {
		var words []string
		for line := range strings.SplitSeq(strings.TrimSuffix(string(record), "\r\n"), "\r\n") {
			if line[0] != '*' && line[0] != '$' {
				words = append(words, line)
			}
		}
		*records = append(*records, strings.Join(words, " "))
	})
	return records
}

func TestAScriptLeavesAsItsEffects(t *testing.T) {
	r := newRig(t, engine.Options{})
	log, replicas := r.journal(engine.ToLog), r.journal(engine.ToReplicas)
	r.must("EVAL", "return redis.call('GET', 'a')", "0")
	require.Error(t, r.try(request("EVAL", `redis.call('SET', 'a', 1)
		redis.set_repl(redis.REPL_AOF) redis.call('SET', 'b', 2)
		redis.set_repl(redis.REPL_NONE) redis.call('SET', 'c', 3) error('late')`, "0")))
	r.must("EVAL", "redis.call('SELECT', 1) redis.call('SET', 'd', 4)", "0")
	require.Equal(t, []string{"SELECT 0 MULTI SET a 1 SET b 2 EXEC", "SELECT 1 SET d 4"}, *log)
	require.Equal(t, []string{"SELECT 0 SET a 1", "SELECT 1 SET d 4"}, *replicas)
}

func TestLoadedScriptsAreEffectsOnlyIfTheyPersist(t *testing.T) {
	for persist, want := range map[bool]int{true: 2, false: 0} {
		r, records := newRig(t, engine.Options{}), 0
		r.manager.PersistScripts = persist
		r.engine.Attach(engine.ToReplicas, func([]byte) { records++ })
		r.must("SCRIPT", "LOAD", "return 1")
		r.must("EVAL", "return 2", "0")
		require.Error(t, r.try(request("SCRIPT", "LOAD", "return (")))
		r.must("SCRIPT", "FLUSH")
		require.Equal(t, want, records)
	}
}

func TestChangesToLibrariesArePropagated(t *testing.T) {
	const source = "#!lua name=lib\nredis.register_function('f', function() end)"
	r := newRig(t, engine.Options{})
	log := r.journal(engine.ToLog)
	r.must("FUNCTION", "LOAD", source)
	require.Error(t, r.try(request("FUNCTION", "LOAD", source)))
	r.must("FCALL", "f", "0")
	r.must("FUNCTION", "DELETE", "lib")
	r.must("FUNCTION", "FLUSH")
	require.Equal(t, []string{"SELECT 0 FUNCTION LOAD " + source, "FUNCTION DELETE lib", "FUNCTION FLUSH"}, *log)
}

func TestTheGateSeesWhatAScriptDeclares(t *testing.T) {
	const judged = engine.Write | engine.DenyOOM | engine.Stale | engine.MayReplicate
	var seen engine.Flags
	r := newRig(t, engine.Options{Gate: func(c *engine.Call) error {
		seen = c.Flags() & judged
		return nil
	}})
	for header, want := range map[string]engine.Flags{
		"":                                  engine.MayReplicate,
		"#!lua":                             engine.Write | engine.DenyOOM,
		"#!lua flags=allow-oom":             engine.Write,
		"#!lua flags=no-writes,allow-stale": engine.Stale,
	} {
		source := header + "\nreturn 1"
		r.must("EVAL", source, "0")
		require.Equal(t, want, seen, header)
		r.must("EVALSHA", r.manager.scripts.bySource[source].name, "0")
		require.Equal(t, want, seen, header)
	}
}

func TestPermissionsReachTheScript(t *testing.T) {
	authorize := func(c *engine.Call) error {
		if c.Command.Name == "del" {
			return engine.Error("NOPERM no deleting")
		}
		return nil
	}
	r := newRig(t, engine.Options{Gate: authorize, Authorize: authorize})
	r.must("EVAL", `assert(redis.acl_check_cmd('GET', 'k') and not redis.acl_check_cmd('DEL', 'k'))
		assert(redis.pcall('DEL', 'k').err == 'NOPERM no deleting')`, "0")
}

func TestALoggedTextStaysOnItsLine(t *testing.T) {
	var log bytes.Buffer
	r := newRig(t, engine.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	r.must("EVAL", `redis.log(redis.LOG_VERBOSE, 'hidden') redis.log(redis.LOG_WARNING, 'a\nlevel=ERROR', 1.5, {}, 'b')`, "0")
	require.Regexp(t, `^time=\S+ level=WARN msg="A script says" text="a\\nlevel=ERROR 1.5 b" script=\w{40}\n$`, log.String())
}
