package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

// A view is rows that differ in their strategy and in one count.
type view struct {
	rows  []Row
	noun  string // what is counted
	count func(Row) int
	// where says what the other count is, if the report has several.
	where string
}

// views goes along the keys with the most clients, if there are several numbers of
// keys, and along the clients on the fewest keys.
func views(rows []Row) []view {
	keys, clients := distinct(rows, Row.keys), distinct(rows, Row.clients)
	if len(keys) == 1 {
		return []view{{rows, "client", Row.clients, ""}}
	}
	most := clients[len(clients)-1]
	all := []view{{filter(rows, func(r Row) bool { return r.Clients == most }), "key", Row.keys, ", with " + Plural(most, "client")}}
	if len(clients) > 1 {
		all = append(all, view{filter(rows, func(r Row) bool { return r.Keys == keys[0] }), "client", Row.clients, ", on " + Plural(keys[0], "key")})
	}
	return all
}

// A metric is what a chart shows against that count.
type metric struct {
	title string
	value func(Row) float64
	// spread, if set, gives the ends of a value's error bar.
	spread func(Row) (low, high float64)
	axis   func(values []float64) axis
}

func throughput() metric {
	spread := func(r Row) (low, high float64) { return r.Low, r.High }
	return metric{"Commits per second", func(r Row) float64 { return r.CommitsPerSecond }, spread, linearAxis}
}

func metrics() []metric {
	return []metric{
		throughput(),
		{"Aborts per commit", func(r Row) float64 { return r.AbortsPerCommit }, nil, linearAxis},
		{"p99 latency in ms, log scale", func(r Row) float64 { return r.P99 }, nil, logAxis},
	}
}

// An axis places a value between 0, the bottom of the plot, and 1.
type axis struct {
	ticks []float64
	place func(float64) float64
}

// linearAxis runs from zero in at most five round steps.
func linearAxis(values []float64) axis {
	top := max(slices.Max(values), 1)
	step := math.Pow(10, math.Floor(math.Log10(top/5)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if top <= 5*step*factor {
			step *= factor
			break
		}
	}
	steps := math.Ceil(top / step)
	a := axis{place: func(v float64) float64 { return v / (steps * step) }}
	for i := range int(steps) + 1 {
		a.ticks = append(a.ticks, float64(i)*step)
	}
	return a
}

// logAxis spans whole powers of ten.
func logAxis(values []float64) axis {
	power := func(v float64) float64 { return math.Log10(max(v, 0.001)) }
	low := math.Floor(power(slices.Min(values)))
	high := max(math.Ceil(power(slices.Max(values))), low+1)
	a := axis{place: func(v float64) float64 { return (power(v) - low) / (high - low) }}
	for p := low; p <= high; p++ {
		a.ticks = append(a.ticks, math.Pow(10, p))
	}
	return a
}

// A box is the edges of a plot.
type box struct{ Left, Top, Right, Bottom float64 }

// A chart is laid out for the "plot" template.
type chart struct {
	box
	Title   string
	Across  string
	Ticks   []label
	Columns []label
	Series  []series
}

type label struct {
	X, Y float64
	Text string
}

// A bar shows a spread.
type bar struct{ X, Top, Bottom float64 }

type series struct {
	style
	Points []label
	Bars   []bar
	End    label // the name and last value, beside the last point
}

// Line returns the points of the series as a polyline takes them.
func (s series) Line() string {
	var points []string
	for _, p := range s.Points {
		points = append(points, fmt.Sprintf("%g,%g", p.X, p.Y))
	}
	return strings.Join(points, " ")
}

// A style gives each strategy a shape as well as a colour, for those who can't
// tell the colours apart.
type style struct {
	Strategy      race.Strategy
	Color, Marker string
}

// styles returns the style of each strategy among the rows.
func styles(rows []Row) []style {
	return slices.DeleteFunc([]style{
		{race.Watch, "#d55e00", "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0"},
		{race.WatchBackoff, "#d69a00", "M0-5L5 4H-5Z"},
		{race.ExecIf, "#7a5cd6", "M-5-1.5H-1.5V-5H1.5V-1.5H5V1.5H1.5V5H-1.5V1.5H-5Z"},
		{race.Script, "#1f7fd1", "M-4-4H4V4H-4Z"},
		{race.Native, "#009e73", "M0-5.5L5.5 0L0 5.5L-5.5 0Z"},
		{race.NoWatch, "#b565a7", "M0 5L5-4H-5Z"},
	}, func(s style) bool {
		return !slices.ContainsFunc(rows, func(row Row) bool { return row.Strategy == s.Strategy })
	})
}

// newChart spaces the counts evenly, since they tend to grow by factors.
func newChart(v view, m metric, plot box) chart {
	rows, counts := v.rows, distinct(v.rows, v.count)
	var values []float64
	for _, row := range rows {
		if values = append(values, m.value(row)); m.spread != nil {
			_, high := m.spread(row)
			values = append(values, high)
		}
	}
	a := m.axis(values)

	const inset = 14
	x := func(count int) float64 {
		if len(counts) == 1 {
			return (plot.Left + plot.Right) / 2
		}
		along := float64(slices.Index(counts, count)) / float64(len(counts)-1)
		return math.Round(plot.Left + inset + along*(plot.Right-plot.Left-2*inset))
	}
	y := func(v float64) float64 { return math.Round(plot.Bottom - a.place(v)*(plot.Bottom-plot.Top)) }

	c := chart{box: plot, Title: m.title, Across: v.noun + "s" + v.where}
	for _, tick := range a.ticks {
		c.Ticks = append(c.Ticks, label{plot.Left, y(tick), figure(tick)})
	}
	for _, count := range counts {
		c.Columns = append(c.Columns, label{x(count), plot.Bottom, strconv.Itoa(count)})
	}
	for _, look := range styles(rows) {
		s := series{style: look}
		for _, row := range filter(rows, func(row Row) bool { return row.Strategy == look.Strategy }) {
			value, at := m.value(row), x(v.count(row))
			tip := fmt.Sprintf("%s, %s: %s", row.Strategy, Plural(v.count(row), v.noun), figure(value))
			if m.spread != nil {
				low, high := m.spread(row)
				s.Bars, tip = append(s.Bars, bar{at, y(high), y(low)}), fmt.Sprintf("%s (%s to %s)", tip, figure(low), figure(high))
			}
			s.Points = append(s.Points, label{at, y(value), tip})
			s.End = label{at, y(value), fmt.Sprintf("%s %s", row.Strategy, figure(value))}
		}
		c.Series = append(c.Series, s)
	}
	c.spreadEnds()
	return c
}

// spreadEnds lifts the labels of lines that end close together.
func (c *chart) spreadEnds() {
	const lineHeight = 16
	var ends []*label
	for i := range c.Series {
		ends = append(ends, &c.Series[i].End)
	}
	slices.SortStableFunc(ends, func(a, b *label) int { return int(b.Y - a.Y) })
	for i := 1; i < len(ends); i++ {
		ends[i].Y = min(ends[i].Y, ends[i-1].Y-lineHeight)
	}
}

// Middle returns the x of the plot's centre.
func (b box) Middle() float64 { return (b.Left + b.Right) / 2 }

func figure(v float64) string {
	if v >= 100 {
		return whole(v)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}
