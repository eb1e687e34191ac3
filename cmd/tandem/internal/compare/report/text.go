package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
)

// WriteText writes one table for each workload, and the verdict below it.
func (r *Report) WriteText(w io.Writer) error {
	lines := []string{r.setting()}
	for _, workload := range r.Workloads {
		rows := r.rows(workload.Name)
		lines = append(lines, "", workload.Name+": "+workload.Summary)
		lines = slices.Concat(lines, align(table(rows)), workload.Notes, warnings(rows), []string{workload.Verdict})
	}
	for i, line := range lines {
		lines[i] = Printable(line) + "\n"
	}
	_, err := io.WriteString(w, strings.Join(lines, ""))
	return err
}

// align sets the first column to the left and the others, being numbers, to the right.
func align(cells [][]string) []string {
	widths := make([]int, len(cells[0]))
	for _, row := range cells {
		for i, cell := range row {
			widths[i] = max(widths[i], len(cell))
		}
	}
	lines := make([]string, len(cells))
	for n, row := range cells {
		lines[n] = fmt.Sprintf("  %-*s", widths[0], row[0])
		for i := 1; i < len(row); i++ {
			lines[n] += fmt.Sprintf("  %*s", widths[i], row[i])
		}
	}
	return lines
}
