package report

import (
	"embed"
	"html/template"
	"io"
	"slices"
)

//go:embed page.html chart.svg
var templates embed.FS

type page struct {
	Setting  string
	Sections []section
}

type section struct {
	Workload
	Legend   []style
	Charts   []chart
	Headings []string
	Rows     []tableRow
	Warnings []string
	Broken   bool
}

type tableRow struct {
	Cells    []string
	Broken   bool
	NewGroup bool // the number of clients differs from the row above
}

// WriteHTML writes one page that needs no script and no other file.
func (r *Report) WriteHTML(w io.Writer) error {
	p := page{Setting: r.setting()}
	for _, workload := range r.Workloads {
		p.Sections = append(p.Sections, newSection(workload, r.rows(workload.Name)))
	}
	return render(w, "page.html", p)
}

func newSection(workload Workload, rows []Row) section {
	s := section{Workload: workload, Legend: styles(rows), Warnings: warnings(rows), Broken: slices.ContainsFunc(rows, Row.Broken)}
	for _, m := range metrics() {
		s.Charts = append(s.Charts, newChart(rows, m, box{Left: 56, Top: 12, Right: 332, Bottom: 188}))
	}
	cells := table(rows)
	s.Headings = cells[0]
	for i, row := range rows {
		s.Rows = append(s.Rows, tableRow{cells[i+1], row.Broken(), i > 0 && rows[i-1].Clients != row.Clients})
	}
	return s
}

type picture struct {
	Workload
	Setting string
	Chart   chart
}

// WriteSVG writes the throughput chart of the first workload as an image.
// The report must have a row.
func (r *Report) WriteSVG(w io.Writer) error {
	first := r.Workloads[0]
	plot := box{Left: 76, Top: 88, Right: 584, Bottom: 344}
	return render(w, "chart.svg", picture{first, r.setting(), newChart(r.rows(first.Name), throughput(), plot)})
}

func render[T page | picture](w io.Writer, name string, data T) error {
	t, err := template.ParseFS(templates, "*")
	if err != nil {
		return err
	}
	return t.ExecuteTemplate(w, name, data)
}
