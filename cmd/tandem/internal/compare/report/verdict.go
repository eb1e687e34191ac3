package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

// tie is the ratio below which two rates count as level. Two runs of one
// strategy differ by about this much.
const tie = 1.1

// verdict says which strategy won with the most clients, and by how much. A
// strategy that broke the invariant in any row can't win, nor can one that
// kept it by luck.
func verdict(rows []Row) string {
	clients := slices.MaxFunc(rows, func(a, b Row) int { return a.Clients - b.Clients }).Clients
	field := slices.DeleteFunc(slices.Clone(rows), func(row Row) bool {
		return row.Clients != clients || row.Commits == 0 || row.Strategy == race.NoWatch ||
			slices.ContainsFunc(rows, func(other Row) bool { return other.Strategy == row.Strategy && other.Broken() })
	})
	opening := "With " + plural(clients, "client") + ", "
	if len(field) == 0 {
		return opening + "no safe strategy committed and kept the invariant."
	}
	slices.SortStableFunc(field, func(a, b Row) int { return cmp.Compare(b.CommitsPerSecond, a.CommitsPerSecond) })

	best := field[0].CommitsPerSecond
	var winners, margins []string
	for _, row := range field {
		if ratio := best / row.CommitsPerSecond; ratio < tie {
			winners = append(winners, string(row.Strategy))
		} else {
			margins = append(margins, fmt.Sprintf("%s times %s", short(ratio), row.Strategy))
		}
	}
	verb := "won at"
	switch {
	case len(field) == 1:
		verb = "ran at"
	case len(winners) > 1:
		verb = "tied at up to"
	}
	sentence := fmt.Sprintf("%s%s %s %s commits a second", opening, list(winners), verb, whole(best))
	if len(margins) > 0 {
		sentence += ": " + list(margins)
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
