package examples_test

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandemkv/tandem/examples"
	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server/servertest"
)

func connect(t *testing.T) *redis.Client {
	t.Helper()
	rdb := redis.NewClient(&redis.Options{Addr: servertest.Start(t).Addr()})
	t.Cleanup(func() { rdb.Close() })
	return rdb
}

func TestUnknownScript(t *testing.T) {
	assert.Nil(t, examples.Script("missing"))
}

// either picks the WATCH loop or its sibling with conditions.
func either[F any](t *rapid.T, watch, execIf F) F {
	if rapid.Bool().Draw(t, "exec-if") {
		return execIf
	}
	return watch
}

// The loops run on one server and the scripts on another, step for step.
func TestPairsAgree(t *testing.T) {
	ctx, loops, scripts := t.Context(), connect(t), connect(t)
	both := func(t *rapid.T, command ...any) {
		require.Equal(t, loops.Do(ctx, command...).Val(), scripts.Do(ctx, command...).Val(), command)
	}
	rapid.Check(t, func(t *rapid.T) {
		both(t, "FLUSHALL")
		key, small := rapid.SampledFrom([]string{"a", "b"}), rapid.Int64Range(-1, 3)
		agree := func(script *redis.Cmd, answer bool, err error) {
			want, wantErr := script.Bool()
			require.Equal(t, want, answer)
			require.Equal(t, wantErr != nil, err != nil, "%v and %v", wantErr, err)
		}
		t.Repeat(map[string]func(*rapid.T){
			"zadd": func(t *rapid.T) { both(t, "ZADD", "z", small.Draw(t, "score"), key.Draw(t, "member")) },
			"zpop": func(t *rapid.T) {
				want, wantErr := examples.Script("zpop").Run(ctx, scripts, []string{"z"}).Text()
				member, err := examples.ZPop(ctx, loops, "z")
				require.Equal(t, want, member)
				require.Equal(t, wantErr, err)
			},
			"incr": func(t *rapid.T) {
				k := key.Draw(t, "key")
				value, err := either(t, examples.Incr, examples.IncrExecIf)(ctx, loops, k)
				require.NoError(t, err)
				require.Equal(t, examples.Script("incr").Run(ctx, scripts, []string{k}).Val(), value)
			},
			"transfer": func(t *rapid.T) {
				from, to, amount := key.Draw(t, "from"), key.Draw(t, "to"), small.Draw(t, "amount")
				moved, err := either(t, examples.Transfer, examples.TransferExecIf)(ctx, loops, from, to, amount)
				agree(examples.Script("transfer").Run(ctx, scripts, []string{from, to}, amount), moved, err)
			},
			"ratelimit": func(t *rapid.T) {
				k, limit := key.Draw(t, "key"), small.Draw(t, "limit")
				admitted, err := either(t, examples.RateLimit, examples.RateLimitExecIf)(ctx, loops, k, limit, time.Hour)
				agree(examples.Script("ratelimit").Run(ctx, scripts, []string{k}, limit, time.Hour.Milliseconds()), admitted, err)
			},
			"lock": func(t *rapid.T) {
				k, token := key.Draw(t, "key"), strconv.FormatInt(small.Draw(t, "token"), 10)
				released, err := either(t, examples.Unlock, examples.UnlockExecIf)(ctx, loops, k, token)
				agree(examples.Script("lock").Run(ctx, scripts, []string{k}, token), released, err)
			},
		})
		both(t, "MGET", "a", "b")
		both(t, "ZRANGE", "z", 0, -1)
		both(t, "TTL", "a")
	})
}

func TestLoopsAndScriptsDrainOneSetTogether(t *testing.T) {
	ctx, rdb := t.Context(), connect(t)
	var members []string
	for i := range 200 {
		members = append(members, strconv.Itoa(i))
		require.NoError(t, rdb.ZAdd(ctx, "z", redis.Z{Score: float64(i), Member: i}).Err())
	}
	script := examples.Script("zpop")
	styles := []func() (string, error){
		func() (string, error) { return examples.ZPop(ctx, rdb, "z") },
		func() (string, error) { return script.Run(ctx, rdb, []string{"z"}).Text() },
	}
	var (
		wg     sync.WaitGroup
		mu     sync.Mutex
		popped []string
	)
	for client := range 6 {
		wg.Go(func() {
			for {
				member, err := styles[client%2]()
				if errors.Is(err, redis.Nil) || !assert.NoError(t, err) {
					return
				}
				mu.Lock()
				popped = append(popped, member)
				mu.Unlock()
			}
		})
	}
	wg.Wait()
	assert.ElementsMatch(t, members, popped)
}

// Each script's opening comment shows how to run it. This types those lines.
func TestScriptsRunWithRedisCLI(t *testing.T) {
	testenv.Program(t, "redis-cli")
	host, port, err := net.SplitHostPort(servertest.Start(t).Addr())
	require.NoError(t, err)
	for name, want := range map[string]string{
		"zpop":       `^2\nwash\n$`,
		"incr":       `^1\n$`,
		"transfer":   `^OK\n1\n$`,
		"ratelimit":  `^1\n$`,
		"lock":       `^OK\n1\n$`,
		"norollback": `^OK\nWRONGTYPE .*user_script:\d+\.\n+70\n0\n$`,
	} {
		source, err := os.ReadFile(name + ".lua")
		require.NoError(t, err)
		var printed []byte
		for line := range strings.Lines(string(source)) {
			if args, ok := strings.CutPrefix(line, "--   redis-cli "); ok {
				cli := exec.CommandContext(t.Context(), "redis-cli", append([]string{"-h", host, "-p", port}, strings.Fields(args)...)...)
				cli.Dir = ".."
				out, err := cli.CombinedOutput()
				require.NoError(t, err, "%s: %s", line, out)
				printed = append(printed, out...)
			}
		}
		assert.Regexp(t, want, string(printed), name)
	}
}
