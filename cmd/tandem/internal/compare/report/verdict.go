package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

const (
	// tie is the ratio below which two rates count as level, however steady they were.
	// A spread shows the noise within one run, and not what differs from one run to the next.
	tie = 1.1
	// fewAborts, for each commit, is where a loop is said to have stopped aborting.
	fewAborts = 0.1
)

// verdict is for the most clients: which strategy won on the fewest keys and by how much, and
// what more keys do for a loop. A strategy that broke the invariant in any row can't win, nor
// can one that kept it by luck.
func verdict(rows []Row) string {
	clients, keys := slices.Max(distinct(rows, Row.clients)), distinct(rows, Row.keys)
	safe := filter(rows, func(row Row) bool {
		return row.Clients == clients && row.Commits > 0 && row.Strategy != race.NoWatch &&
			!slices.ContainsFunc(rows, func(other Row) bool { return other.Strategy == row.Strategy && other.Broken() })
	})
	opening := "With " + Plural(clients, "client")
	if len(keys) == 1 {
		return opening + ", " + ranking(safe)
	}
	fewest := filter(safe, func(row Row) bool { return row.Keys == keys[0] })
	return strings.TrimSpace(opening + " on " + Plural(keys[0], "key") + ", " + ranking(fewest) + " " + sweep(safe))
}

// beats reports whether a row is faster than another beyond doubt.
func (r Row) beats(other Row) bool {
	return r.Low > other.High && r.CommitsPerSecond >= tie*other.CommitsPerSecond
}

func ranking(field []Row) string {
	if len(field) == 0 {
		return "no safe strategy committed and kept the invariant."
	}
	slices.SortStableFunc(field, func(a, b Row) int { return cmp.Compare(b.CommitsPerSecond, a.CommitsPerSecond) })
	best := field[0]
	var winners, margins []string
	for _, row := range field {
		if best.beats(row) {
			margins = append(margins, fmt.Sprintf("%s times %s", short(best.CommitsPerSecond/row.CommitsPerSecond), row.Strategy))
		} else {
			winners = append(winners, string(row.Strategy))
		}
	}
	verb := "won at"
	switch {
	case len(field) == 1:
		verb = "ran at"
	case len(winners) > 1:
		verb = "tied at up to"
	}
	sentence := fmt.Sprintf("%s %s %s commits a second", list(winners), verb, whole(best.CommitsPerSecond))
	if len(margins) > 0 {
		sentence += ": " + list(margins)
	}
	return sentence + "."
}

// sweep says from how many keys on a loop hardly aborts, and what it costs there beside the script.
func sweep(rows []Row) string {
	i := slices.IndexFunc(rows, func(row Row) bool { return row.Strategy.Loops() })
	if i < 0 {
		return ""
	}
	loops := filter(rows, func(row Row) bool { return row.Strategy == rows[i].Strategy })
	calm := len(loops) - 1
	for loops[calm].AbortsPerCommit < fewAborts && calm > 0 && loops[calm-1].AbortsPerCommit < fewAborts {
		calm--
	}
	loop := loops[calm]
	sentence := fmt.Sprintf("From %s on, %s all but stops aborting (%.2f times a commit)", Plural(loop.Keys, "key"), loop.Strategy, loop.AbortsPerCommit)
	if loop.AbortsPerCommit >= fewAborts {
		sentence = fmt.Sprintf("On %s, %s has not stopped aborting (%.2f times a commit)", Plural(loop.Keys, "key"), loop.Strategy, loop.AbortsPerCommit)
	}
	sentence += fmt.Sprintf("; there it takes %s round trips a commit", short(loop.TripsPerCommit))
	for _, script := range filter(rows, func(row Row) bool { return row.Strategy == race.Script && row.Keys == loop.Keys }) {
		switch {
		case script.beats(loop):
			sentence += fmt.Sprintf(", and script is still %s times as fast", short(script.CommitsPerSecond/loop.CommitsPerSecond))
		case loop.beats(script):
			sentence += fmt.Sprintf(", and is %s times as fast as script", short(loop.CommitsPerSecond/script.CommitsPerSecond))
		default:
			sentence += ", and ties with script"
		}
	}
	return sentence + "."
}

func list(items []string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}
