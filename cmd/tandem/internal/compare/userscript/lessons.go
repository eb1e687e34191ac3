package userscript

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
)

// lessons are what the calls so far have shown about the script. All clients share them.
type lessons struct {
	mu sync.RWMutex
	// fallible are the writes that have failed although nobody looked at their reply, with the error.
	fallible map[place]string
	// copying are the lines that have needed a whole key.
	copying map[int]bool
	// halfDone is the first error of a call that had written, and failure the first of any other failed call.
	halfDone, failure string
}

// A place is a command at a line. One line may send many, through a function.
type place struct {
	line    int
	command string
}

func placeOf(c rehearsal.Command) place { return place{c.Line, strings.ToUpper(c.Args[0])} }

// doubt has the loop work out a write's reply from now on, as its author would after one such failure.
func (l *lessons) doubt(c rehearsal.Command, failure rehearsal.Reply) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fallible[placeOf(c)], _, _ = strings.Cut(failure.Text(), " ")
}

func (l *lessons) doubts(c rehearsal.Command) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return len(l.fallible) > 0 && l.fallible[placeOf(c)] != ""
}

func (l *lessons) copied(line int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.copying[line] = true
}

func (l *lessons) failed(wrote bool, explain func() error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	first := &l.failure
	if wrote {
		first = &l.halfDone
	}
	if *first == "" {
		*first = explain().Error()
	}
}

func (l *lessons) sentences(s source) (sentences []string) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, line := range slices.Sorted(maps.Keys(l.copying)) {
		sentences = append(sentences, fmt.Sprintf("%s:%d: the loop had to copy a key whole, which costs more the larger the key is.", s.path, line))
	}
	for _, p := range slices.SortedFunc(maps.Keys(l.fallible), func(a, b place) int { return a.line - b.line }) {
		sentences = append(sentences, fmt.Sprintf("%s:%d: %s can fail (%s), so the loop watches its key and works out its reply.",
			s.path, p.line, p.command, l.fallible[p]))
	}
	if l.halfDone != "" {
		sentences = append(sentences, "The first call to write and then fail: "+l.halfDone)
	}
	if l.failure != "" {
		sentences = append(sentences, "The first call to fail without writing: "+l.failure)
	}
	return sentences
}
