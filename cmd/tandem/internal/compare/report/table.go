package report

import (
	"slices"
	"strconv"
)

// A column is one figure of every row.
type column struct {
	heading string
	cells   []string
	names   bool // it says which race a row is
}

// columns leaves out those that would say the same nothing in every row.
func columns(rows []Row) (columns []column) {
	add := func(heading string, cell func(Row) string) {
		c := column{heading: heading}
		for _, row := range rows {
			c.cells = append(c.cells, cell(row))
		}
		columns = append(columns, c)
	}
	addIfAny := func(heading string, count func(Row) int64) {
		if slices.ContainsFunc(rows, func(r Row) bool { return count(r) > 0 }) {
			add(heading, func(r Row) string { return whole(count(r)) })
		}
	}
	add("strategy", func(r Row) string { return string(r.Strategy) })
	if len(distinct(rows, Row.keys)) > 1 {
		add("keys", func(r Row) string { return strconv.Itoa(r.Keys) })
	}
	add("clients", func(r Row) string { return strconv.Itoa(r.Clients) })
	for i := range columns {
		columns[i].names = true
	}
	add("commits/s", func(r Row) string { return whole(r.CommitsPerSecond) })
	add("+/-", func(r Row) string { return whole(100*(r.High-r.CommitsPerSecond)/max(r.CommitsPerSecond, 1e-9)) + "%" })
	add("declined", func(r Row) string { return share(r.Declined, r.Commits) })
	add("wrote", func(r Row) string {
		if r.Wrote == nil {
			return "?"
		}
		return share(*r.Wrote, r.Commits)
	})
	addIfAny("failed", func(r Row) int64 { return r.Failed })
	addIfAny("wrote+failed", Row.halfDone)
	add("aborts", func(r Row) string { return whole(r.Aborts) })
	add("trips/commit", func(r Row) string { return short(r.TripsPerCommit) })
	add("bytes/try", func(r Row) string { return whole(r.BytesPerAttempt) })
	if slices.ContainsFunc(rows, func(r Row) bool { return r.Copied > 0 }) {
		add("copied whole", func(r Row) string { return share(r.Copied, r.Commits) })
	}
	add("p50 ms", func(r Row) string { return millis(r.P50) })
	add("p99 ms", func(r Row) string { return millis(r.P99) })
	add("max ms", func(r Row) string { return millis(r.Max) })
	add("worst streak", func(r Row) string { return whole(r.WorstStreak) })
	add("invariant", func(r Row) string {
		switch {
		case r.Broken():
			return "BROKEN"
		case r.InvariantOK == nil:
			return "unchecked"
		}
		return "ok"
	})
	return columns
}

// share never rounds to none or to all.
func share(part, total int64) string {
	percent := 100 * float64(part) / float64(max(total, 1))
	switch {
	case part > 0 && percent < 1:
		return "<1%"
	case part < total && percent > 99:
		return ">99%"
	}
	return whole(percent) + "%"
}
