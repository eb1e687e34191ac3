package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// whole rounds a number that isn't negative, and groups its digits: 12,346.
func whole[N int64 | float64](n N) string {
	digits := strconv.FormatFloat(float64(n), 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// short keeps one decimal below 10, and none from there on.
func short(x float64) string {
	if x < 9.95 {
		return strconv.FormatFloat(x, 'f', 1, 64)
	}
	return whole(x)
}

func millis(ms float64) string { return strconv.FormatFloat(ms, 'f', 2, 64) }

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return whole(int64(n)) + " " + noun
}

// Printable escapes whatever would break a line or steer a terminal.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// setting says where and how the comparison ran.
func (r *Report) setting() string {
	where := "embedded"
	if r.Addr != "" {
		where = "at " + r.Addr
	}
	added := ""
	if r.RTT > 0 {
		added = fmt.Sprintf(", %g ms of it added", r.RTT)
	}
	return fmt.Sprintf("%s, %s; %s; %g s a row; a round trip takes %s ms%s",
		Printable(r.Server), where, plural(r.Keys, "contended key"), r.Seconds, millis(r.Ping), added)
}

// table returns the headings, and then the cells of each row.
func table(rows []Row) [][]string {
	cells := [][]string{{
		"strategy", "clients", "commits/s", "declined", "aborts", "trips/commit",
		"p50 ms", "p99 ms", "max ms", "worst streak", "invariant",
	}}
	for _, row := range rows {
		invariant := "ok"
		if row.Broken() {
			invariant = "BROKEN"
		} else if row.InvariantOK == nil {
			invariant = "unchecked"
		}
		cells = append(cells, []string{
			string(row.Strategy), strconv.Itoa(row.Clients), whole(row.CommitsPerSecond),
			whole(100*float64(row.Declined)/float64(max(row.Commits, 1))) + "%",
			whole(row.Aborts), short(row.TripsPerCommit),
			millis(row.P50), millis(row.P99), millis(row.Max), whole(row.WorstStreak), invariant,
		})
	}
	return cells
}

// warnings says how each broken row broke, and whether the figures measure refusals.
func warnings(rows []Row) []string {
	var sentences []string
	for _, row := range rows {
		if row.Broken() {
			sentences = append(sentences, fmt.Sprintf("%s broke the invariant with %s: %s.",
				row.Strategy, plural(row.Clients, "client"), row.Violation))
		}
	}
	if slices.ContainsFunc(rows, func(row Row) bool { return row.Declined > row.Commits/2 }) {
		sentences = append(sentences,
			"Most operations in some rows were declined, which is cheaper than committing. Did the data run out?")
	}
	return sentences
}
