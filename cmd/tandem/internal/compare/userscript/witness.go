package userscript

import (
	"maps"
	"sync"
	"time"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

// witnessEvery spaces the calls that are witnessed, so that they take about 1% of the server's time.
const witnessEvery = 2 * time.Millisecond

// A witness says whether calls wrote. No reply tells that, and asking the server costs as much as
// the call. So it asks for a sample, and takes any other call for the last one that ended alike.
type witness struct {
	mu    sync.Mutex
	next  time.Time
	wrote map[class]bool
}

// A class is the calls that ended alike: in the same way and, for an error, at the same line.
type class struct {
	ending race.Ending
	failed bool
	line   int
}

func (w *witness) clone() *witness {
	w.mu.Lock()
	defer w.mu.Unlock()
	return &witness{wrote: maps.Clone(w.wrote)}
}

// due reports whether the next call is to be witnessed.
func (w *witness) due() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	if now.Before(w.next) {
		return false
	}
	w.next = now.Add(witnessEvery)
	return true
}

// outcome takes a call of a class that was never witnessed to have written, unless it was declined.
func (w *witness) outcome(r result, ending race.Ending) race.Outcome {
	c := class{ending: ending, failed: r.reply.Failed()}
	if c.failed {
		c.line = parseFault(r.reply.Text()).line
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if r.witnessed {
		w.wrote[c] = r.wrote
	}
	wrote, known := w.wrote[c]
	if !known {
		wrote, w.next = ending != race.Declined, time.Time{}
	}
	return race.Outcome{Ending: ending, Error: c.failed, Wrote: wrote, Copied: r.copied}
}
