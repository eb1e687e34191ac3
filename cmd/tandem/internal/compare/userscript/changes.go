package userscript

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
)

// changesSince words how each key differs from before, without the prefix.
func (c contents) changesSince(before contents, prefix string) []report.Change {
	changes := []report.Change{}
	for _, name := range c.namesWith(before) {
		if change := c[name].changeSince(before[name]); change != "" {
			changes = append(changes, report.Change{Key: strings.TrimPrefix(name, prefix), Change: strings.ReplaceAll(change, prefix, "")})
		}
	}
	return changes
}

func (e entry) changeSince(old entry) string {
	var parts []string
	gained, lost := without(e.elements, old.elements), without(old.elements, e.elements)
	switch {
	case e.kind == "":
		return "deleted"
	case e.kind != old.kind:
		parts = append(parts, "a new "+e.kind+" with "+several(e.elements))
	case len(gained) > 0 && len(lost) > 0:
		parts = append(parts, several(lost)+" became "+several(gained))
	case len(gained) > 0:
		parts = append(parts, "gained "+several(gained))
	case len(lost) > 0:
		parts = append(parts, "lost "+several(lost))
	case !slices.Equal(e.elements, old.elements):
		parts = append(parts, "in another order")
	}
	// Time has passed between the two readings, so an expiry that was left alone is a little nearer.
	const slack = 2 * time.Second
	switch had := old.kind != "" && old.ttl >= 0; {
	case e.ttl < 0 && (had || e.kind != old.kind):
		parts = append(parts, "no expiry")
	case e.ttl >= 0 && !had:
		parts = append(parts, "an expiry")
	case had && (e.ttl > old.ttl+slack.Milliseconds() || e.ttl < old.ttl-slack.Milliseconds()):
		parts = append(parts, "another expiry")
	}
	return strings.Join(parts, "; ")
}

// without takes one element away for each that others has.
func without(elements, others []string) (rest []string) {
	counts := map[string]int{}
	for _, other := range others {
		counts[other]++
	}
	for _, element := range elements {
		if counts[element]--; counts[element] < 0 {
			rest = append(rest, element)
		}
	}
	return rest
}

func several(elements []string) string {
	const most = 6
	if len(elements) == 0 {
		return "nothing"
	}
	var shown []string
	for _, element := range elements[:min(len(elements), most)] {
		shown = append(shown, brief(element))
	}
	if len(elements) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(elements)-most)
	}
	return strings.Join(shown, ", ")
}
