package report

import (
	"fmt"
	"slices"
)

// Agreement is what came of making the same calls both ways, one at a time.
type Agreement struct {
	Calls      int    `json:"calls"`
	Difference string `json:"difference,omitempty"`
	// DependsOn names the chance or the clock that can account for a difference.
	// Without a difference, it is why the ids of stream entries weren't compared.
	DependsOn string `json:"depends_on,omitempty"`
}

func (a *Agreement) unexplained() bool { return a != nil && a.Difference != "" && a.DependsOn == "" }

// remarks are the workload's notes, after a word on the agreement if that is no warning.
func (w Workload) remarks() []string {
	a := w.Agreement
	if a == nil || a.unexplained() {
		return w.Notes
	}
	sentence := "Both ways gave the same replies and left the same data in " + Plural(a.Calls, "call")
	if a.Difference != "" {
		sentence = "The script depends on " + a.DependsOn + ", so the two ways can't be shown to agree"
	} else if a.DependsOn != "" {
		sentence += ", but for the ids of stream entries, which depend on " + a.DependsOn
	}
	return append([]string{sentence + "."}, w.Notes...)
}

// warnings says what broke, and whether the figures measure something else than was meant.
func warnings(w Workload, rows []Row) (sentences []string) {
	if w.Agreement.unexplained() {
		sentences = append(sentences, "The two ways differ, so these rows don't compare like with like: "+w.Agreement.Difference+".")
	}
	var halfDone int64
	for _, row := range rows {
		if halfDone += row.halfDone(); row.Broken() {
			sentences = append(sentences, fmt.Sprintf("%s broke the invariant with %s: %s.",
				row.Strategy, Plural(row.Clients, "client"), row.Violation))
		}
	}
	if halfDone > 0 {
		sentences = append(sentences, Plural(int(halfDone), "call")+" wrote and then failed. Nothing rolls back, so those writes stayed.")
	}
	const nearlyNone = 20 // one in
	if slices.ContainsFunc(rows, func(row Row) bool { return row.Wrote != nil && *row.Wrote*nearlyNone < row.Commits }) {
		return append(sentences, "Nearly no call wrote in some rows, so they measure reading, which seldom conflicts. Did the data run out, or a limit fill up?")
	}
	if slices.ContainsFunc(rows, func(row Row) bool { return row.Declined > row.Commits/2 }) {
		return append(sentences, "Most operations in some rows were declined, which can be cheaper than committing. Did the data run out?")
	}
	return sentences
}
