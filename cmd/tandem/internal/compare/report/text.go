package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

// WriteText writes one table for each workload, and the verdict below it. No
// line is longer than width, unless that is 0.
func (r *Report) WriteText(w io.Writer, width int) error {
	lines := wrap(r.setting(), width)
	for _, workload := range r.Workloads {
		rows := r.rows(workload.Name)
		below := slices.Concat(workload.remarks(), warnings(workload, rows), []string{workload.Verdict})
		lines = slices.Concat(lines, []string{""}, wrap(workload.Name+": "+workload.Summary, width), fit(columns(rows), width), wrapAll(below, width))
	}
	if len(r.Notes) > 0 {
		lines = slices.Concat(lines, []string{""}, wrapAll(r.Notes, width))
	}
	return writeLines(w, lines)
}

func writeLines(w io.Writer, lines []string) error {
	_, err := io.WriteString(w, strings.Join(lines, "\n")+"\n")
	return err
}

// fit lays a table out. One that is too wide goes on below, with the columns that name the rows repeated.
func fit(columns []column, width int) (lines []string) {
	names := slices.IndexFunc(columns, func(c column) bool { return !c.names })
	for rest := columns[names:]; len(rest) > 0; {
		n := 1
		for n < len(rest) && (width == 0 || len(align(slices.Concat(columns[:names], rest[:n+1]))[0]) <= width) {
			n++
		}
		if len(lines) > 0 {
			lines = append(lines, "")
		}
		lines, rest = append(lines, align(slices.Concat(columns[:names], rest[:n]))...), rest[n:]
	}
	return lines
}

// align sets the first column to the left and the others, being numbers, to the right.
func align(columns []column) []string {
	lines := make([]string, 1+len(columns[0].cells))
	for i, c := range columns {
		cells := append([]string{c.heading}, c.cells...)
		width := len(slices.MaxFunc(cells, func(a, b string) int { return len(a) - len(b) }))
		if i == 0 {
			width = -width
		}
		for n, cell := range cells {
			lines[n] += fmt.Sprintf("  %*s", width, cell)
		}
	}
	return lines
}

// wrap makes text printable, and breaks it at spaces. Further lines are indented a little more than the first.
func wrap(text string, width int) (lines []string) {
	text = Printable(text)
	indent := text[:len(text)-len(strings.TrimLeft(text, " "))] + "  "
	for width > len(indent) && utf8.RuneCountInString(text) > width {
		fits := string([]rune(text)[:width])
		end := strings.LastIndex(text[:len(fits)+1], " ")
		if end <= len(indent) {
			end = len(fits) // one word fills the line
		}
		lines, text = append(lines, text[:end]), indent+strings.TrimLeft(text[end:], " ")
	}
	return append(lines, text)
}

func wrapAll(texts []string, width int) (lines []string) {
	for _, text := range texts {
		lines = append(lines, wrap(text, width)...)
	}
	return lines
}
