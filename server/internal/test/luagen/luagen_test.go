package luagen_test

import (
	"flag"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/luagen"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

var (
	count = flag.Uint64("lua.count", 200, "how many random programs to compare")
	first = flag.Uint64("lua.seed", 1, "the seed of the first program")
)

func TestProgramsGiveRedisAnswers(t *testing.T) {
	traces := compare(t, luagen.Program)
	// A generator whose programs fail at once would agree with anything.
	require.Greater(t, traces.lines, 10*int(*count))
	require.Less(t, traces.errors, 1+int(*count)/100)
}

func TestGarbledSourceGivesRedisErrors(t *testing.T) {
	require.Zero(t, compare(t, luagen.Garbled).errors)
}

type tally struct{ lines, errors int }

func compare(t *testing.T, generate func(seed uint64) string) (seen tally) {
	t.Setenv("LC_ALL", "C") // Redis compares strings by the locale
	redis, tandem := testkit.Dial(t, testkit.Redis(t)), testkit.Dial(t, testkit.Tandem(t, nil))
	for seed := *first; seed < *first+*count; seed++ {
		program := generate(seed)
		redis.Send("EVAL", program, "0")
		got, want := tandem.Do("EVAL", program, "0"), redis.Read()
		require.Equal(t, want.Raw, got.Raw, "repeat with -lua.seed=%d -lua.count=1\n%s", seed, program)
		seen.lines += strings.Count(want.Text, "\n")
		if strings.HasPrefix(want.Raw, "-") {
			seen.errors++
		}
		if seed%1000 == 0 {
			redis.Want("SCRIPT FLUSH", "+OK")
		}
	}
	t.Logf("%d programs, %d lines of trace, %d error replies", *count, seen.lines, seen.errors)
	return seen
}
