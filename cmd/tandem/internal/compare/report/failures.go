package report

import (
	"fmt"
	"io"
	"slices"
)

// Failures is what a user's script leaves behind when it fails. Its JSON form is documented in docs/compare.md.
type Failures struct {
	Script   string    `json:"script"`
	Calls    int       `json:"calls"` // that were made to find the script's paths
	Failures []Failure `json:"failures"`
	Findings int       `json:"findings"`
	Notes    []string  `json:"notes,omitempty"`
}

// Failure is one way in which a call can end badly after it has written.
type Failure struct {
	Place string `json:"place"`
	Line  int    `json:"line"`
	Call  int    `json:"call"` // from 1
	// Command is the one that was made to fail. Without it, the script ended in Error by itself.
	Command     string     `json:"command,omitempty"`
	Error       string     `json:"error,omitempty"`
	Finding     bool       `json:"finding"`
	Script      Aftermath  `json:"script"`
	Transaction *Aftermath `json:"transaction,omitempty"`
}

// Extent says how much of a call's work is in the data.
type Extent string

// The extents, as the text words them.
const (
	Nothing Extent = "nothing"
	Part    Extent = "part"
	All     Extent = "all"
)

// Aftermath is the data after a failure, in one style.
type Aftermath struct {
	Written   Extent   `json:"written"`
	Changes   []Change `json:"changes"`
	CheckOK   *bool    `json:"check_ok"` // nil if it wasn't run
	Violation string   `json:"violation,omitempty"`
}

// Change is how one key differs from before the call.
type Change struct {
	Key    string `json:"key"`
	Change string `json:"change"`
}

// WriteJSON writes the failures as one JSON object.
func (f *Failures) WriteJSON(w io.Writer) error { return writeJSON(w, f) }

// WriteText writes a paragraph for each failure. No line is longer than width, unless that is 0.
func (f *Failures) WriteText(w io.Writer, width int) error {
	lines := []string{fmt.Sprintf("%s, over %s: each command after a call's first write is made to fail in turn.", f.Script, Plural(f.Calls, "call"))}
	for _, failure := range f.Failures {
		heading := fmt.Sprintf("%s: if %s fails in call %d", failure.Place, failure.Command, failure.Call)
		if failure.Command == "" {
			heading = fmt.Sprintf("%s: call %d ends in an error after a write: %s", failure.Place, failure.Call, failure.Error)
		}
		lines = slices.Concat(lines, []string{"", heading}, failure.Script.lines("the script"), failure.Transaction.lines("MULTI/EXEC"))
	}
	return writeLines(w, wrapAll(slices.Concat(lines, []string{""}, f.Notes, []string{f.conclusion()}), width))
}

func (a *Aftermath) lines(style string) []string {
	if a == nil {
		return nil
	}
	lines := []string{"  " + style + " leaves " + map[Extent]string{Nothing: "the data as it was", Part: "its work half done", All: "all its writes"}[a.Written]}
	for _, c := range a.Changes {
		lines = append(lines, "    "+c.Key+": "+c.Change)
	}
	if a.CheckOK != nil && *a.CheckOK {
		lines = append(lines, "    the check holds")
	} else if a.CheckOK != nil {
		lines = append(lines, "    the check is BROKEN: "+a.Violation)
	}
	return lines
}

func (f *Failures) conclusion() string {
	switch {
	case f.Findings > 0:
		return Plural(f.Findings, "finding") + ". Nothing rolls back: check everything first, then write, in one command if you can."
	case len(f.Failures) > 0:
		return "No findings: none of these failures leaves the script's data unsound."
	}
	return "A clean bill: no call sent a command or returned an error after its first write."
}
