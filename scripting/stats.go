package scripting

import (
	"cmp"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/tandemkv/tandem/engine"
)

// The range of the times that a histogram tells apart. With one significant digit it takes a few kilobytes.
const (
	shortestRun = 128 * time.Nanosecond
	longestRun  = time.Hour
)

// stats belong to one script or function, and go when it does.
type stats struct {
	calls, errors, commands int64
	total                   time.Duration
	times                   *hdrhistogram.Histogram // made at the first call
}

// totals cover all scripts and functions, those that are gone too.
type totals struct {
	calls, errors, commands  int64
	total                    time.Duration
	stalled, killed, evicted int64
}

// timed takes a script's time from the engine, which has read the clock anyway.
func (m *Manager) timed(took time.Duration) {
	if m.untimed == nil {
		return
	}
	s := &m.untimed.stats
	m.untimed = nil
	s.calls++
	s.total += took
	m.totals.calls++
	m.totals.total += took
	if s.times == nil {
		s.times = hdrhistogram.New(int64(shortestRun), int64(longestRun), 1)
	}
	_ = s.times.RecordValue(int64(min(took, longestRun))) // it refuses only what is out of range
}

// A statsRow is a program with its kind.
type statsRow struct {
	*program
	kind kind
}

// called returns the scripts and functions that have run since the last reset.
func (m *Manager) called() []statsRow {
	var rows []statsRow
	for _, s := range m.scripts.bySHA {
		rows = append(rows, statsRow{&s.program, kindScript})
	}
	for _, f := range m.functions.byName {
		rows = append(rows, statsRow{&f.program, kindFunction})
	}
	return slices.DeleteFunc(rows, func(row statsRow) bool { return row.stats.calls == 0 })
}

func (m *Manager) resetStats() {
	m.totals = totals{}
	for _, row := range m.called() {
		row.stats = stats{}
	}
}

func (m *Manager) scriptStats(c *engine.Call) error {
	rows := slices.DeleteFunc(m.called(), func(row statsRow) bool { return !m.MayName(c, row.name) })
	slices.SortFunc(rows, func(a, b statsRow) int {
		return cmp.Or(cmp.Compare(b.stats.total, a.stats.total), cmp.Compare(a.name, b.name))
	})
	if len(c.Args) > 3 {
		return c.Command.ArityError()
	}
	if len(c.Args) == 3 {
		count, err := c.Int(2)
		if err != nil {
			return err
		}
		if count < 0 {
			return engine.Error("ERR value is out of range, must be positive")
		}
		rows = rows[:min(count, int64(len(rows)))]
	}
	c.Reply.Array(len(rows))
	for _, row := range rows {
		row.write(c.Reply)
	}
	return nil
}

func (row statsRow) write(out engine.Sink) {
	s := &row.stats
	out.Map(7)
	field(out, "name").BulkString(row.name)
	field(out, "kind").BulkString(string(row.kind))
	field(out, "calls").Int(s.calls)
	field(out, "errors").Int(s.errors)
	field(out, "commands").Int(s.commands)
	field(out, "total-usec").Int(microseconds(s.total))
	field(out, "p99-usec").Int(microseconds(min(time.Duration(s.times.ValueAtPercentile(99)), s.total)))
}

// field writes the name of a map's entry, and returns where its value goes.
func field(out engine.Sink, name string) engine.Sink {
	out.BulkString(name)
	return out
}

// microseconds rounds up, since many scripts take less than one.
func microseconds(d time.Duration) int64 { return (d + time.Microsecond - 1).Microseconds() }

func (m *Manager) describe(section string, info *engine.Info) {
	switch section {
	case "memory":
		info.Int("used_memory_scripts", m.scripts.bytes+m.functions.bytes())
		info.Int("used_memory_scripts_eval", m.scripts.bytes)
		info.Int("used_memory_functions", m.functions.bytes())
		info.Int("number_of_cached_scripts", int64(len(m.scripts.bySHA)))
		info.Int("number_of_functions", int64(len(m.functions.byName)))
		info.Int("number_of_libraries", int64(len(m.functions.libraries)))
	case "scripting":
		info.Int("script_calls", m.totals.calls)
		info.Int("script_errors", m.totals.errors)
		info.Int("script_commands", m.totals.commands)
		info.Int("script_usec", microseconds(m.totals.total))
		info.Int("script_stalls", m.totals.stalled)
		info.Int("script_kills", m.totals.killed)
		info.Int("loaded_scripts", int64(len(m.scripts.bySHA)-m.scripts.evictable.Len()))
		info.Int("eval_scripts", int64(m.scripts.evictable.Len()))
		info.Int("evicted_scripts", m.totals.evicted)
	}
}
