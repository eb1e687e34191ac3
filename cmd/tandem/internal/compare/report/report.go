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
	Keys      int        `json:"keys"`
	Seconds   float64    `json:"duration_seconds"`
	RTT       float64    `json:"rtt_ms"`
	Ping      float64    `json:"ping_ms"`
	Workloads []Workload `json:"workloads"`
	Results   []Row      `json:"results"`
}

// Workload describes one workload and its outcome.
type Workload struct {
	Name      string   `json:"name"`
	Summary   string   `json:"summary"`
	Invariant string   `json:"invariant"`
	Verdict   string   `json:"verdict"`
	Notes     []string `json:"notes,omitempty"`
}

// Row is the result of one race.
type Row struct {
	Workload         string        `json:"workload"`
	Strategy         race.Strategy `json:"strategy"`
	Clients          int           `json:"clients"`
	Seconds          float64       `json:"seconds"`
	Commits          int64         `json:"commits"`
	Declined         int64         `json:"declined"`
	Aborts           int64         `json:"aborts"`
	CommitsPerSecond float64       `json:"commits_per_second"`
	AbortsPerCommit  float64       `json:"aborts_per_commit"`
	TripsPerCommit   float64       `json:"round_trips_per_commit"`
	P50              float64       `json:"p50_ms"`
	P99              float64       `json:"p99_ms"`
	Max              float64       `json:"max_ms"`
	WorstStreak      int64         `json:"worst_retry_streak"`
	InvariantOK      *bool         `json:"invariant_ok"` // nil if there was nothing to check
	Violation        string        `json:"violation,omitempty"`
}

// Add appends a race's row, and brings its workload's verdict up to date. The
// races of one workload must be added one after another.
func (r *Report) Add(run race.Race, result race.Result) {
	commits := float64(max(result.Commits, 1))
	row := Row{
		Workload:         run.Workload.Name,
		Strategy:         run.Strategy,
		Clients:          run.Clients,
		Seconds:          thousandths(result.Elapsed.Seconds()),
		Commits:          result.Commits,
		Declined:         result.Declined,
		Aborts:           result.Aborts,
		CommitsPerSecond: thousandths(float64(result.Commits) / result.Elapsed.Seconds()),
		AbortsPerCommit:  thousandths(float64(result.Aborts) / commits),
		TripsPerCommit:   thousandths(float64(result.RoundTrips) / commits),
		P50:              Milliseconds(result.P50),
		P99:              Milliseconds(result.P99),
		Max:              Milliseconds(result.Max),
		WorstStreak:      result.WorstStreak,
		Violation:        string(result.Violation),
	}
	if run.Workload.Invariant != "" {
		row.InvariantOK = new(result.Violation == "")
	}
	r.Results = append(r.Results, row)
	w := run.Workload
	if len(r.Workloads) == 0 || r.Workloads[len(r.Workloads)-1].Name != w.Name {
		r.Workloads = append(r.Workloads, Workload{Name: w.Name, Summary: w.Summary, Invariant: w.Invariant, Notes: w.Notes})
	}
	r.Workloads[len(r.Workloads)-1].Verdict = verdict(r.rows(w.Name))
}

func (r *Report) rows(workload string) []Row {
	return slices.DeleteFunc(slices.Clone(r.Results), func(row Row) bool { return row.Workload != workload })
}

// Broken reports whether the row's invariant was broken.
func (r Row) Broken() bool { return r.Violation != "" }

// WriteJSON writes the report as one JSON object.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

// Milliseconds converts a duration to the unit of a report.
func Milliseconds(d time.Duration) float64 { return thousandths(d.Seconds() * 1000) }

func thousandths(x float64) float64 { return math.Round(x*1000) / 1000 }
