package report

import (
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

func add(r *Report, w race.Workload, strategy race.Strategy, clients int, commits int64, violation race.Violation) {
	turns := slices.Repeat([]race.Turn{{Commits: commits * 24 / 100, Length: time.Second / 2}, {Commits: commits * 26 / 100, Length: time.Second / 2}}, 2)
	r.Add(w, race.Spec{Strategy: strategy, Keys: r.Keys, Clients: clients}, race.Result{
		Counts: race.Counts{
			Commits: commits, Declined: commits / 10, Wrote: commits * 9 / 10, Aborts: 1500, RoundTrips: 4500,
			BytesRead: 40 * (commits + 1500), WorstStreak: 7, Max: 12 * time.Millisecond,
		},
		Elapsed: 2 * time.Second, Turns: turns, P50: 250 * time.Microsecond, P99: 3 * time.Millisecond, Violation: violation,
	})
}

func sample(text string) *Report {
	r := &Report{Server: text, Addr: "db:6380", Keys: 1, Seconds: 2, RTT: 1, Ping: 1.052}
	w := race.Workload{Name: text, Summary: "a summary", Invariant: "it holds"}
	add(r, w, race.Watch, 8, 1000, "")
	add(r, w, race.Script, 8, 25_000, "")
	add(r, w, race.NoWatch, 8, 90_000, race.Violation(text))
	return r
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, write(&out))
	return out.String()
}

func text(t *testing.T, r *Report, width int) string {
	t.Helper()
	return written(t, func(w io.Writer) error { return r.WriteText(w, width) })
}

func TestText(t *testing.T) {
	assert.Equal(t, `x, at db:6380; 1 contended key; 2 s a row; a round trip takes 1.05 ms, 1 ms of it added

x: a summary
  strategy  clients  commits/s  +/-  declined  wrote  aborts  trips/commit  bytes/try  p50 ms  p99 ms  max ms  worst streak  invariant
  watch           8        500   7%       10%    90%   1,500           4.5         40    0.25    3.00   12.00             7         ok
  script          8     12,500   7%       10%    90%   1,500           0.2         40    0.25    3.00   12.00             7         ok
  no-watch        8     45,000   7%       10%    90%   1,500           0.1         40    0.25    3.00   12.00             7     BROKEN
no-watch broke the invariant with 8 clients: x.
With 8 clients, script won at 12,500 commits a second: 25 times watch.
`, text(t, sample("x"), 0))

	assert.Equal(t, `x, at db:6380; 1 contended key; 2 s a row; a round trip takes 1.05 ms, 1 ms of
  it added

x: a summary
  strategy  clients  commits/s  +/-  declined  wrote  aborts  trips/commit
  watch           8        500   7%       10%    90%   1,500           4.5
  script          8     12,500   7%       10%    90%   1,500           0.2
  no-watch        8     45,000   7%       10%    90%   1,500           0.1

  strategy  clients  bytes/try  p50 ms  p99 ms  max ms  worst streak  invariant
  watch           8         40    0.25    3.00   12.00             7         ok
  script          8         40    0.25    3.00   12.00             7         ok
  no-watch        8         40    0.25    3.00   12.00             7     BROKEN
no-watch broke the invariant with 8 clients: x.
With 8 clients, script won at 12,500 commits a second: 25 times watch.
`, text(t, sample("x"), 80))
}

func TestWrapLosesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text, width := rapid.StringOf(rapid.RuneFrom([]rune("ab é\n  "))).Draw(t, "text"), rapid.IntRange(10, 30).Draw(t, "width")
		lines := wrap("x"+text, width)
		for _, line := range lines {
			require.LessOrEqual(t, utf8.RuneCountInString(line), width)
		}
		require.Equal(t, strings.ReplaceAll(Printable("x"+text), " ", ""), strings.ReplaceAll(strings.Join(lines, ""), " ", ""))
	})
}

func TestJSON(t *testing.T) {
	r := &Report{Server: "x", Keys: 1, KeyCounts: []int{1}, Seconds: 2}
	add(r, race.Workload{Name: "my.lua", Summary: "mine"}, race.Watch, 8, 1000, "")
	assert.JSONEq(t, `{
		"server": "x", "addr": "", "keys": 1, "key_counts": [1], "duration_seconds": 2, "rtt_ms": 0, "ping_ms": 0,
		"workloads": [{"name": "my.lua", "summary": "mine", "invariant": "",
			"verdict": "With 8 clients, watch ran at 500 commits a second."}],
		"results": [{
			"workload": "my.lua", "strategy": "watch", "clients": 8, "seconds": 2,
			"commits": 1000, "declined": 100, "aborts": 1500,
			"commits_per_second": 500, "aborts_per_commit": 1.5, "round_trips_per_commit": 4.5,
			"p50_ms": 0.25, "p99_ms": 3, "max_ms": 12, "worst_retry_streak": 7, "invariant_ok": null,
			"keys": 1, "commits_per_second_low": 463.242, "commits_per_second_high": 536.758,
			"failed": 0, "wrote": 900, "wrote_then_failed": 0, "copied_whole": 0, "bytes_read_per_attempt": 40
		}]
	}`, written(t, r.WriteJSON))
}

func TestVerdict(t *testing.T) {
	row := func(strategy race.Strategy, clients int, rate float64) Row {
		return Row{Strategy: strategy, Clients: clients, Commits: int64(rate), CommitsPerSecond: rate, Low: rate, High: rate}
	}
	noisy := row(race.Script, 4, 900)
	noisy.Low = 290
	on := func(keys int, aborts float64, r Row) Row {
		r.Keys, r.AbortsPerCommit, r.TripsPerCommit = keys, aborts, 3*(1+aborts)
		return r
	}
	swept := []Row{
		on(1, 9, row(race.Watch, 8, 100)), on(1, 0, row(race.Script, 8, 900)),
		on(10, 0.5, row(race.Watch, 8, 200)), on(10, 0, row(race.Script, 8, 900)),
		on(100, 0.04, row(race.Watch, 8, 300)), on(100, 0, row(race.Script, 8, 900)),
		on(1000, 0, row(race.Watch, 8, 310)), on(1000, 0, row(race.Script, 8, 900)),
	}
	const onOneKey = "With 8 clients on 1 key, script won at 900 commits a second: 9.0 times watch. "
	broken := row(race.Script, 1, 9)
	broken.Violation = "lost"
	for want, rows := range map[string][]Row{
		"With 8 clients, watch won at 300 commits a second: 1.5 times native and 30 times script.": {
			row(race.Script, 1, 9000), row(race.Script, 8, 10), row(race.Watch, 8, 300), row(race.Native, 8, 200),
		},
		"With 1 client, native and script tied at up to 1,050 commits a second: 3.5 times watch.": {
			row(race.Watch, 1, 300), row(race.Script, 1, 1000), row(race.Native, 1, 1050),
		},
		"With 4 clients, script and watch tied at up to 900 commits a second.": {noisy, row(race.Watch, 4, 300)},

		onOneKey + "From 100 keys on, watch all but stops aborting (0.04 times a commit); there it takes 3.1 round trips a commit, and script is still 3.0 times as fast.": swept,
		onOneKey + "On 10 keys, watch has not stopped aborting (0.50 times a commit); there it takes 4.5 round trips a commit, and script is still 4.5 times as fast.":     swept[:4],

		"With 8 clients, watch ran at 5 commits a second.":                   {broken, row(race.Script, 8, 900), row(race.Watch, 8, 5)},
		"With 2 clients, no safe strategy committed and kept the invariant.": {row(race.NoWatch, 2, 900), row(race.Watch, 2, 0)},
	} {
		assert.Equal(t, want, verdict(rows))
	}
}

func TestWarnings(t *testing.T) {
	warned := func(a *Agreement, row Row) string {
		return strings.Join(warnings(Workload{Agreement: a}, []Row{row}), " ")
	}
	assert.Empty(t, warned(nil, Row{Commits: 100, Declined: 50, Wrote: new(int64(5))}))
	assert.Contains(t, warned(nil, Row{Commits: 10, Declined: 6}), "Did the data run out?")
	assert.Contains(t, warned(nil, Row{Commits: 100, Wrote: new(int64(4))}), "Nearly no call wrote")
	assert.Contains(t, warned(nil, Row{Commits: 100, HalfDone: new(int64(2))}), "2 calls wrote and then failed")
	assert.Contains(t, warned(&Agreement{Difference: "call 1"}, Row{}), "The two ways differ")

	excused := &Agreement{Difference: "call 1", DependsOn: "the clock"}
	assert.Empty(t, warned(excused, Row{}))
	assert.Equal(t, []string{"The script depends on the clock, so the two ways can't be shown to agree."}, Workload{Agreement: excused}.remarks())
}

func TestUsersTextStaysText(t *testing.T) {
	r := sample("<script>alert(\"&\")</script>\x1b[2J\n")
	page := written(t, r.WriteHTML)
	assert.NotContains(t, page, "<script")
	assert.Contains(t, page, "&lt;script&gt;alert(&#34;&amp;&#34;)")

	text := text(t, r, 0)
	assert.NotContains(t, text, "\x1b")
	assert.Contains(t, text, `</script>\x1b[2J\n: a summary`)

	image := written(t, r.WriteSVG)
	assert.NotContains(t, image, "<script")
	for decoder := xml.NewDecoder(strings.NewReader(image)); ; {
		if _, err := decoder.Token(); err != nil {
			assert.True(t, errors.Is(err, io.EOF), "the image isn't XML: %v", err)
			break
		}
	}
}

func TestPageIsSelfContained(t *testing.T) {
	page := written(t, sample("x").WriteHTML)
	assert.NotRegexp(t, `src=|href="[^#]|url\(|@import|ZgotmplZ|NaN`, page)
	assert.Equal(t, 3, strings.Count(page, "<figure>"))
	assert.Equal(t, 3*3, strings.Count(page, "<polyline"))
	assert.Contains(t, page, "<title>script, 8 clients: 12,500 (11,581 to 13,419)</title>")
	assert.Equal(t, 3, strings.Count(page, "error-bar"))
}

func TestSweepIsChartedAlongTheKeys(t *testing.T) {
	r := sample("x")
	r.Keys = 10
	add(r, race.Workload{Name: "x"}, race.Watch, 8, 5000, "")
	image := written(t, r.WriteSVG)
	assert.Contains(t, image, ">keys, with 8 clients<")
	assert.Contains(t, image, "<title>watch, 10 keys: 2,500 (")
}

func TestAxesHoldEveryValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Float64Range(0, 1e7), 1, 5).Draw(t, "values")
		for _, a := range []axis{linearAxis(values), logAxis(values)} {
			require.GreaterOrEqual(t, len(a.ticks), 2)
			require.InDelta(t, 0, a.place(a.ticks[0]), 1e-9)
			require.InDelta(t, 1, a.place(a.ticks[len(a.ticks)-1]), 1e-9)
			for _, v := range values {
				require.InDelta(t, 0.5, a.place(v), 0.5+1e-9)
			}
		}
	})
}
