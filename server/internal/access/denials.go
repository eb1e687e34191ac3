package access

import (
	"slices"
	"strings"
	"time"
)

const (
	// An entry takes up a repeat if it is among the newest mergeDepth and younger than mergeWindow.
	mergeDepth  = 10
	mergeWindow = time.Minute
	// keptText bounds a key or name in an entry, since a refused client chooses it.
	keptText = 1024
)

// An Event is a refusal, apart from when and to which connection it happened.
type Event struct {
	Reason Reason
	// Context is toplevel, multi or lua.
	Context          string
	Object, Username string
}

// An Entry stands for one or more equal events. At and Client are those of the latest.
type Entry struct {
	Event
	ID, Count   int64
	Created, At time.Time
	Client      string
}

// A denialHistory keeps the newest refusals. The zero value is empty.
type denialHistory struct {
	entries []Entry // oldest first
	// nextID goes on when the entries are forgotten, so that a reader can tell what it has missed.
	nextID int64
}

// Add notes an event, and keeps at most limit entries.
func (h *denialHistory) Add(event Event, at time.Time, client string, limit int) {
	event.Object, event.Username = kept(event.Object), kept(event.Username)
	entry := Entry{Event: event, ID: h.nextID, Count: 1, Created: at, At: at, Client: client}
	for i := len(h.entries) - 1; i >= max(len(h.entries)-mergeDepth, 0); i-- {
		if old := h.entries[i]; old.Event == event && at.Sub(old.At).Abs() <= mergeWindow {
			entry.ID, entry.Count, entry.Created = old.ID, old.Count+1, old.Created
			h.entries = slices.Delete(h.entries, i, i+1)
			break
		}
	}
	h.entries, h.nextID = append(h.entries, entry), max(h.nextID, entry.ID+1)
	h.entries = h.entries[max(len(h.entries)-limit, 0):]
}

func kept(text string) string { return strings.Clone(text[:min(len(text), keptText)]) }

// Newest returns up to n entries, newest first.
func (h *denialHistory) Newest(n int64) []Entry {
	newest := slices.Clone(h.entries[max(int64(len(h.entries))-max(n, 0), 0):])
	slices.Reverse(newest)
	return newest
}
