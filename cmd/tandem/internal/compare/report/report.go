// Package report presents a comparison as text, JSON, HTML or SVG. All four are
// drawn from one Report, and text that came from a user or a server stays text.
package report

import (
	"encoding/json"
	"io"
	"math"
	"slices"
	"time"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

// Report is a whole comparison. Its JSON form is documented in docs/compare.md.
type Report struct {
	Server    string     `json:"server"`
	Addr      string     `json:"addr"` // empty for the embedded server
	Keys      int        `json:"keys"` // the first of KeyCounts
	KeyCounts []int      `json:"key_counts"`
	Seconds   float64    `json:"duration_seconds"`
	RTT       float64    `json:"rtt_ms"`
	Ping      float64    `json:"ping_ms"`
	Notes     []string   `json:"notes,omitempty"`
	Workloads []Workload `json:"workloads"`
	Results   []Row      `json:"results"`
}

// Workload describes one workload and its outcome.
type Workload struct {
	Name      string     `json:"name"`
	Summary   string     `json:"summary"`
	Invariant string     `json:"invariant"`
	Verdict   string     `json:"verdict"`
	Notes     []string   `json:"notes,omitempty"`
	Agreement *Agreement `json:"agreement,omitempty"`
}

// Row is the result of one race.
type Row struct {
	Workload         string        `json:"workload"`
	Strategy         race.Strategy `json:"strategy"`
	Keys             int           `json:"keys"`
	Clients          int           `json:"clients"`
	Seconds          float64       `json:"seconds"`
	Commits          int64         `json:"commits"`
	Declined         int64         `json:"declined"`
	Failed           int64         `json:"failed"`
	Wrote            *int64        `json:"wrote"` // nil, like the next, if the server doesn't tell
	HalfDone         *int64        `json:"wrote_then_failed"`
	Copied           int64         `json:"copied_whole"`
	Aborts           int64         `json:"aborts"`
	CommitsPerSecond float64       `json:"commits_per_second"`
	Low              float64       `json:"commits_per_second_low"`
	High             float64       `json:"commits_per_second_high"`
	AbortsPerCommit  float64       `json:"aborts_per_commit"`
	TripsPerCommit   float64       `json:"round_trips_per_commit"`
	BytesPerAttempt  float64       `json:"bytes_read_per_attempt"`
	P50              float64       `json:"p50_ms"`
	P99              float64       `json:"p99_ms"`
	Max              float64       `json:"max_ms"`
	WorstStreak      int64         `json:"worst_retry_streak"`
	InvariantOK      *bool         `json:"invariant_ok"` // nil if there was nothing to check
	Violation        string        `json:"violation,omitempty"`
}

// Add appends a race's row, and brings its workload's verdict up to date. The
// races of one workload must be added one after another, those on fewer keys first.
func (r *Report) Add(w race.Workload, spec race.Spec, result race.Result) {
	commits := float64(max(result.Commits, 1))
	rate, low, high := result.Rate()
	row := Row{
		Workload:         w.Name,
		Strategy:         spec.Strategy,
		Keys:             spec.Keys,
		Clients:          spec.Clients,
		Seconds:          thousandths(result.Elapsed.Seconds()),
		Commits:          result.Commits,
		Declined:         result.Declined,
		Failed:           result.Failed,
		Copied:           result.Copied,
		Aborts:           result.Aborts,
		CommitsPerSecond: thousandths(rate),
		Low:              thousandths(low),
		High:             thousandths(high),
		AbortsPerCommit:  thousandths(float64(result.Aborts) / commits),
		TripsPerCommit:   thousandths(float64(result.RoundTrips) / commits),
		BytesPerAttempt:  thousandths(float64(result.BytesRead) / (commits + float64(result.Aborts))),
		P50:              Milliseconds(result.P50),
		P99:              Milliseconds(result.P99),
		Max:              Milliseconds(result.Max),
		WorstStreak:      result.WorstStreak,
		Violation:        string(result.Violation),
	}
	if !w.WritesUnknown {
		row.Wrote, row.HalfDone = &result.Wrote, &result.HalfDone
	}
	if w.Invariant != "" {
		row.InvariantOK = new(result.Violation == "")
	}
	r.Results = append(r.Results, row)
	if r.Latest(w.Name) == nil {
		r.Workloads = append(r.Workloads, Workload{Name: w.Name, Summary: w.Summary, Invariant: w.Invariant, Notes: w.Notes})
	}
	r.Latest(w.Name).Verdict = verdict(r.rows(w.Name))
}

// Latest returns the workload of the latest row if it has the given name, and otherwise nil.
func (r *Report) Latest(name string) *Workload {
	if n := len(r.Workloads); n > 0 && r.Workloads[n-1].Name == name {
		return &r.Workloads[n-1]
	}
	return nil
}

func (r *Report) rows(workload string) []Row {
	return filter(r.Results, func(row Row) bool { return row.Workload == workload })
}

func filter(rows []Row, keep func(Row) bool) []Row {
	return slices.DeleteFunc(slices.Clone(rows), func(row Row) bool { return !keep(row) })
}

// distinct returns the values that the rows have, in order.
func distinct(rows []Row, of func(Row) int) (values []int) {
	for _, row := range rows {
		values = append(values, of(row))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func (r Row) keys() int    { return r.Keys }
func (r Row) clients() int { return r.Clients }

func (r Row) halfDone() int64 {
	if r.HalfDone == nil {
		return 0
	}
	return *r.HalfDone
}

// Broken reports whether the row's invariant was broken.
func (r Row) Broken() bool { return r.Violation != "" }

// WriteJSON writes the report as one JSON object.
func (r *Report) WriteJSON(w io.Writer) error { return writeJSON(w, r) }

func writeJSON[T *Report | *Failures](w io.Writer, data T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(data)
}

// Milliseconds converts a duration to the unit of a report.
func Milliseconds(d time.Duration) float64 { return thousandths(d.Seconds() * 1000) }

func thousandths(x float64) float64 { return math.Round(x*1000) / 1000 }
