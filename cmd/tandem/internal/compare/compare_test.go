package compare

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server/servertest"
)

const patience = 30 * time.Second

func compare(t *testing.T, args ...string) (string, error) {
	t.Helper()
	t.Setenv("COLUMNS", "")
	var stdout, stderr strings.Builder
	err := Run(t.Context(), args, &stdout, &stderr)
	assert.Empty(t, stderr.String(), "there is no progress bar without a terminal")
	return stdout.String(), err
}

func compareJSON(t *testing.T, args ...string) (report.Report, error) {
	t.Helper()
	stdout, err := compare(t, append(args, "--json")...)
	var out report.Report
	require.NoError(t, json.Unmarshal([]byte(stdout), &out), "after %v", err)
	return out, err
}

func connect(t *testing.T, addr string) *redis.Client {
	t.Helper()
	rdb := redis.NewClient(&redis.Options{Addr: addr})
	t.Cleanup(func() { rdb.Close() })
	return rdb
}

// onBothServers runs a test against Tandem and against Redis. Each holds one
// key of someone else's, which must be all that it holds afterwards.
func onBothServers(t *testing.T, test func(t *testing.T, addr string)) {
	for name, start := range map[string]func(*testing.T) string{
		"Tandem": func(t *testing.T) string { return servertest.Start(t).Addr() },
		"Redis":  func(t *testing.T) string { return testenv.Redis(t) },
	} {
		t.Run(name, func(t *testing.T) {
			addr := start(t)
			rdb := connect(t, addr)
			require.NoError(t, rdb.Set(t.Context(), "precious", "data", 0).Err())
			test(t, addr)
			assert.Equal(t, []string{"precious"}, rdb.Keys(t.Context(), "*").Val())
			assert.Equal(t, "data", rdb.Get(t.Context(), "precious").Val())
		})
	}
}

func TestEveryWorkloadAndStrategy(t *testing.T) {
	onBothServers(t, func(t *testing.T, addr string) {
		out, err := compareJSON(t, "--addr", "redis://"+addr, "--clients", "4", "--keys", "2", "--duration", "15ms")
		require.NoError(t, err)
		assert.Contains(t, out.Server, filepath.Base(t.Name()))
		require.Len(t, out.Workloads, 5)
		if notes := strings.Join(out.Workloads[3].Notes, " "); strings.HasPrefix(out.Server, "Tandem") {
			assert.Len(t, out.Results, 23)
			assert.Equal(t, "The native command is INCREX.", notes)
		} else {
			assert.Len(t, out.Results, 17)
			assert.Equal(t, "There is no exec-if row, since the server's EXEC takes no conditions. There is no native row, since the server doesn't run INCREX.", notes)
			assert.Empty(t, out.Notes)
		}
		for _, row := range out.Results {
			assert.Equal(t, new(true), row.InvariantOK, "%+v", row)
			assert.True(t, row.P50 <= row.P99 && row.P99 <= row.Max, "%+v", row)
			assert.True(t, row.Low <= row.CommitsPerSecond && row.CommitsPerSecond <= row.High, "%+v", row)
			if row.Strategy == race.Script || row.Strategy == race.Native {
				assert.Zero(t, row.Aborts, "%+v", row)
			}
		}
	})
}

func TestRoundTripsOfALoneClient(t *testing.T) {
	out, err := compareJSON(t, "--workload", "incr", "--clients", "1", "--duration", "10ms", "--rtt", "1ms")
	require.NoError(t, err)
	trips := map[race.Strategy]float64{}
	for _, row := range out.Results {
		trips[row.Strategy] = row.TripsPerCommit
		assert.GreaterOrEqual(t, row.P50, row.TripsPerCommit/2, "each round trip is delayed")
	}
	assert.Equal(t, map[race.Strategy]float64{race.Watch: 3, race.WatchBackoff: 3, race.ExecIf: 2, race.Script: 1, race.Native: 1}, trips)
}

func TestAbortsEqualTheServersCount(t *testing.T) {
	addr := servertest.Start(t).Addr()
	rdb := connect(t, addr)
	var reported int64
	for deadline := time.Now().Add(patience); reported == 0 && time.Now().Before(deadline); {
		out, err := compareJSON(t, "--addr", addr, "--strategy", "watch,watch-backoff", "--clients", "8", "--duration", "20ms")
		require.NoError(t, err)
		for _, row := range out.Results {
			reported += row.Aborts
		}
	}
	require.Positive(t, reported)
	assert.Equal(t, strconv.FormatInt(reported, 10), rdb.InfoMap(t.Context(), "transactions").Item("Transactions", "txn_aborted_watch"))
}

// unguarded runs the no-watch strategy until it fails. The delay keeps every
// client between its read and its write at once, so only a stall of the whole
// process makes a second run necessary.
func unguarded(t *testing.T, args ...string) (out report.Report, err error) {
	t.Helper()
	for deadline := time.Now().Add(patience); err == nil && time.Now().Before(deadline); {
		out, err = compareJSON(t, append(args, "--strategy", "no-watch", "--clients", "8", "--rtt", "2ms", "--duration", "50ms")...)
	}
	return out, err
}

func TestWithoutWatchTheInvariantBreaks(t *testing.T) {
	out, err := unguarded(t, "--workload", "zpop")
	require.ErrorContains(t, err, "no-watch broke the invariant of zpop: ")
	assert.Equal(t, new(false), out.Results[0].InvariantOK)
	assert.Contains(t, out.Results[0].Violation, "members were handed out more than once")
}

func TestDefaultRunFitsInHalfAMinute(t *testing.T) {
	o, err := parseFlags(nil)
	require.NoError(t, err)
	addr := servertest.Start(t).Addr()
	s := &session{options: o, rdb: connect(t, addr)}
	s.server, err = target.Parse(addr, "")
	require.NoError(t, err)
	plan, err := s.plan(t.Context(), 0)
	require.NoError(t, err)
	var rows int
	for _, heat := range slices.Concat(plan...) {
		rows += len(heat.Specs)
	}
	assert.Equal(t, 23*3, rows)
	assert.LessOrEqual(t, time.Duration(rows)*plan[0][0].Duration, 18*time.Second)
}

func TestSweepAndBackoffNote(t *testing.T) {
	addr := servertest.Start(t).Addr()
	sweep := func() report.Report {
		out, err := compareJSON(t, "--addr", addr, "--workload", "incr", "--strategy", "watch,script",
			"--clients", "8", "--keys", "10000,1", "--rtt", "1ms", "--duration", "20ms")
		require.NoError(t, err)
		return out
	}
	out := sweep()
	assert.Equal(t, 1, out.Keys)
	assert.Equal(t, []int{1, 10000}, out.KeyCounts)
	require.Len(t, out.Results, 4)
	assert.Equal(t, 10000, out.Results[2].Keys)
	assert.Contains(t, out.Workloads[0].Verdict, "From 10,000 keys on, watch all but stops aborting")
	require.Len(t, out.Notes, 1)
	assert.Contains(t, out.Notes[0], "conflict-backoff")

	require.NoError(t, connect(t, addr).ConfigSet(t.Context(), "conflict-backoff", "no").Err())
	assert.Empty(t, sweep().Notes)
}

func TestOutputFitsColumns(t *testing.T) {
	t.Setenv("COLUMNS", "80")
	for _, args := range [][]string{{"--help"}, {"--workload", "lock", "--clients", "4", "--keys", "1,2", "--duration", "2ms"}} {
		var out strings.Builder
		require.NoError(t, Run(t.Context(), args, &out, &out))
		assert.NotRegexp(t, `[^\n]{81}`, out.String())
	}
}

func TestInterruptRemovesTheKeys(t *testing.T) {
	script := writeScript(t, "redis.call('SET', KEYS[1] .. ':made-up', 1)")
	onBothServers(t, func(t *testing.T, addr string) {
		rdb := connect(t, addr)
		for _, what := range []string{"--workload=zpop", "--workload=ratelimit", "--script=" + script} {
			ctx, interrupt := context.WithCancel(t.Context())
			ended := make(chan error)
			var out strings.Builder
			go func() {
				ended <- Run(ctx, []string{"--addr", addr, what, "--clients", "4", "--duration", "1h"}, &out, &out)
			}()
			require.Eventually(t, func() bool { return rdb.DBSize(ctx).Val() > 1 }, patience, time.Millisecond)
			interrupt()
			require.EqualError(t, <-ended, "interrupted; the keys it made are removed")
			require.EqualValues(t, 1, rdb.DBSize(t.Context()).Val())
		}
	})
}

func TestFiles(t *testing.T) {
	page, chart := filepath.Join(t.TempDir(), "page.html"), filepath.Join(t.TempDir(), "chart.svg")
	stdout, err := compare(t, "--workload", "incr", "--clients", "1,2", "--duration", "5ms", "--html", page, "--svg", chart)
	require.NoError(t, err)
	_, verdict, found := strings.Cut(stdout, "With 2 clients, ")
	require.True(t, found, stdout)
	for _, path := range []string{page, chart} {
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Contains(t, string(content), strings.TrimSpace(verdict))
	}
}

func TestFailure(t *testing.T) {
	onBothServers(t, func(t *testing.T, addr string) {
		stdout, err := compare(t, "--addr", addr, "--failure")
		require.NoError(t, err)
		assert.Contains(t, stdout, `
                    MULTI/EXEC        redis.call        redis.pcall
the reply           array of 3        error WRONGTYPE   array of 3
  DECRBY from 30    70                -                 70
  RPUSH log moved   error WRONGTYPE   -                 error WRONGTYPE
  INCRBY to 30      30                -                 30
from is now         70                70                70
log is now          text              text              text
to is now           30                0                 30
`)
		assert.Contains(t, stdout, "None of the three undid the first write.")
	})
}

func TestUnreachableServer(t *testing.T) {
	addr := "127.0.0.1:" + testenv.FreePort(t)
	_, err := compare(t, "--addr", "redis://:secret@"+addr)
	require.ErrorContains(t, err, "cannot reach "+addr+": ")
	assert.NotContains(t, err.Error(), "secret")
}

func TestPasswordsAndPrefix(t *testing.T) {
	// Redis holds this user to the prefix, so any other key would fail the run.
	addr := testenv.Redis(t, "--requirepass", "other", "--user", "app", "on", ">secret", "~tandem-compare:*", "+@all")
	t.Setenv("REDISCLI_AUTH", "")
	_, err := compare(t, "--addr", addr)
	require.EqualError(t, err, addr+" wants a password: use redis://:PASSWORD@"+addr+" or set REDISCLI_AUTH")
	_, err = compare(t, "--addr", "redis://:secret@"+addr)
	require.EqualError(t, err, addr+" refused the user name or password")

	page := filepath.Join(t.TempDir(), "page.html")
	stdout, err := compare(t, "--addr", "redis://app:secret@"+addr+"/2", "--clients", "2", "--duration", "2ms", "--json", "--html", page)
	require.NoError(t, err)
	content, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.NotContains(t, stdout+string(content), "secret")

	t.Setenv("REDISCLI_AUTH", "other")
	_, err = compare(t, "--addr", addr, "--failure")
	assert.NoError(t, err)
}
