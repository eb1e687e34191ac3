package servertest_test

import (
	"fmt"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

func TestClockMovesOnlyWhenTold(t *testing.T) {
	s := servertest.Start(t)
	c := testkit.Dial(t, s.Addr())
	s.SetTime(time.Unix(1_700_000_000, 250_000_000))
	c.Want("TIME", `["1700000000" "250000"]`)

	c.Want("SET k v PX 1000", "+OK")
	s.Advance(999 * time.Millisecond)
	c.Want("PTTL k", ":1")
	s.Advance(2 * time.Millisecond)
	c.AwaitInfo("expired_keys", "1") // nobody has asked for the key
	require.Equal(t, int64(1_700_000_001_251), s.Now().UnixMilli())
}

func TestSettingsApply(t *testing.T) {
	s := servertest.Start(t, map[string]string{"databases": "3"})
	testkit.Dial(t, s.Addr()).Want("CONFIG GET databases", `["databases" "3"]`)
}

// failuresOf runs a test that is meant to fail, and returns what it reports.
func failuresOf(test func(testing.TB, *servertest.Server)) []string {
	t := new(failingT)
	var running sync.WaitGroup
	running.Go(func() { test(t, servertest.Start(t)) })
	running.Wait()
	t.end()
	return t.failures
}

type failingT struct {
	exampleT
	failures []string
}

func (t *failingT) Errorf(format string, args ...any) {
	t.failures = append(t.failures, fmt.Sprintf(format, args...))
}

func (t *failingT) Fatalf(format string, args ...any) {
	t.Errorf(format, args...)
	runtime.Goexit()
}

func TestMisuseFailsTheTest(t *testing.T) {
	type S = *servertest.Server
	for want, misuse := range map[string]func(S){
		`Do []: no such command`:                                                     func(s S) { s.Do() },
		`Do ["SET k v"]: no such command`:                                            func(s S) { s.Do("SET k v") },
		`Do ["GET"]: ERR wrong number of arguments for 'get' command`:                func(s S) { s.Do("GET") },
		`Do ["MULTI"]: it needs a connection, so use a client`:                       func(s S) { s.Do("MULTI") },
		`Do ["HELLO" "3"]: it needs a connection, so use a client`:                   func(s S) { s.Do("HELLO", "3") },
		`Do ["SUBSCRIBE" "c"]: it needs a connection, so use a client`:               func(s S) { s.Do("SUBSCRIBE", "c") },
		`Do ["PING"]: the server has stopped`:                                        func(s S) { s.Do("SHUTDOWN"); s.Do("PING") },
		`the reply nil is not a string`:                                              func(s S) { s.Do("GET", "k").Text() },
		`the reply 0 is not a string`:                                                func(s S) { s.Do("DBSIZE").Text() },
		`the reply "1.5" is not an integer`:                                          func(s S) { s.Do("ECHO", "1.5").Int() },
		`the reply PONG is not a list`:                                               func(s S) { s.Do("PING").List() },
		`LoseExecs: -1 is negative`:                                                  func(s S) { s.LoseExecs(-1) },
		`BeforeExec: the function is nil`:                                            func(s S) { s.BeforeExec(nil) },
		`FailCommand ["SET"]: the error is empty`:                                    func(s S) { s.FailCommand("", "SET") },
		`FailCommand ["ERR no"]: no such command`:                                    func(s S) { s.FailCommand("SET", "ERR no") },
		`FailCommand ["XGROUP"]: no such command`:                                    func(s S) { s.FailCommand("ERR no", "XGROUP") },
		`FailCommand ["SET" "k"]: no transaction or script ran it`:                   func(s S) { s.FailCommand("ERR no", "SET", "k") },
		`FailCommand ["EXEC"]: it never runs inside a transaction or a script`:       func(s S) { s.FailCommand("ERR no", "EXEC") },
		`BeforeExec: no EXEC with a WATCH or conditions came for 1 of the functions`: func(s S) { s.BeforeExec(func() {}) },
	} {
		assert.Equal(t, []string{want}, failuresOf(func(_ testing.TB, s S) { misuse(s) }))
	}
}

func TestExecGoesOnWhenTheFunctionFailsTheTest(t *testing.T) {
	require.Equal(t, []string{"too early"}, failuresOf(func(failing testing.TB, s *servertest.Server) {
		s.BeforeExec(func() { failing.Fatalf("too early") })
		c := testkit.Dial(t, s.Addr())
		queue(c, "n", "INCR n")
		c.Want("EXEC", "[:1]")
	}))
}

func TestNeedsNoModuleThatTheServerDoesNot(t *testing.T) {
	modules := func(pkg string) []string {
		out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", pkg).Output()
		require.NoError(t, err)
		return slices.Compact(slices.Sorted(strings.FieldsSeq(string(out))))
	}
	testenv.Program(t, "go")
	needed := modules(".")
	require.Equal(t, modules(".."), needed)
	require.Contains(t, needed, "github.com/yuin/gopher-lua")
	require.NotContains(t, needed, "github.com/redis/go-redis/v9")
	require.NotContains(t, needed, "github.com/stretchr/testify")
}
