package report

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// Explanation is one call of a script, beside what its WATCH loop does.
type Explanation struct {
	Opening, Closing []string // sentences
	Headings         Step
	Steps            []Step
}

// Step is the lines that belong side by side.
type Step struct{ Script, Loop []string }

// WriteText writes two columns. No line is longer than width, or than 120 if that is 0.
func (e *Explanation) WriteText(w io.Writer, width int) error {
	const between = " | "
	width = cmp.Or(width, 120)
	steps, left := append([]Step{e.Headings}, e.Steps...), 0
	for _, step := range steps {
		for _, line := range step.Script {
			left = max(left, utf8.RuneCountInString(Printable(line)))
		}
	}
	left = min(left, (width-len(between))/2)
	right := width - len(between) - left

	lines := append(wrapAll(e.Opening, width), "")
	for i, step := range steps {
		script, loop := wrapAll(step.Script, left), wrapAll(step.Loop, right)
		n := max(len(script), len(loop))
		script, loop = append(script, make([]string, n)...), append(loop, make([]string, n)...)
		for row := range n {
			lines = append(lines, strings.TrimRight(fmt.Sprintf("%-*s%s%s", left, script[row], between, loop[row]), " "))
		}
		if i == 0 {
			lines = append(lines, strings.Repeat("-", left)+"-+-"+strings.Repeat("-", min(right, left)))
		}
	}
	return writeLines(w, append(append(lines, ""), wrapAll(e.Closing, width)...))
}
