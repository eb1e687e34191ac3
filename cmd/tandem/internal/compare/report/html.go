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
	Notes    []string
	Sections []section
}

type section struct {
	Workload
	Legend            []style
	Charts            []chart
	Headings          []string
	Rows              []tableRow
	Remarks, Warnings []string
	Broken            bool
}

type tableRow struct {
	Cells    []string
	Broken   bool
	NewGroup bool // the number of keys or clients differs from the row above
}

// WriteHTML writes one page that needs no script and no other file.
func (r *Report) WriteHTML(w io.Writer) error {
	p := page{Setting: r.setting(), Notes: r.Notes}
	for _, workload := range r.Workloads {
		p.Sections = append(p.Sections, newSection(workload, r.rows(workload.Name)))
	}
	return render(w, "page.html", p)
}

func newSection(workload Workload, rows []Row) section {
	s := section{
		Workload: workload, Legend: styles(rows), Remarks: workload.remarks(),
		Warnings: warnings(workload, rows), Broken: slices.ContainsFunc(rows, Row.Broken),
	}
	for _, v := range views(rows) {
		for _, m := range metrics() {
			s.Charts = append(s.Charts, newChart(v, m, box{Left: 56, Top: 12, Right: 332, Bottom: 188}))
		}
	}
	for i, row := range rows {
		s.Rows = append(s.Rows, tableRow{Broken: row.Broken(), NewGroup: i > 0 && (rows[i-1].Clients != row.Clients || rows[i-1].Keys != row.Keys)})
	}
	for _, c := range columns(rows) {
		s.Headings = append(s.Headings, c.heading)
		for i, cell := range c.cells {
			s.Rows[i].Cells = append(s.Rows[i].Cells, cell)
		}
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
	return render(w, "chart.svg", picture{first, r.setting(), newChart(views(r.rows(first.Name))[0], throughput(), plot)})
}

func render[T page | picture](w io.Writer, name string, data T) error {
	t, err := template.ParseFS(templates, "*")
	if err != nil {
		return err
	}
	return t.ExecuteTemplate(w, name, data)
}
