package messages

import (
	"maps"
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/roster"
)

// A trackingTable holds what the clients of one server track. The zero value is empty and has no bound.
type trackingTable struct {
	// MaxKeys bounds the keys that are remembered, unless it is 0.
	MaxKeys int

	// listeners are those that track.
	listeners      map[*engine.Session]*Listener
	keys, prefixes roster.Roster[*Listener]

	// unsent holds, by prefix, the keys that the running unit has changed and who did so last.
	unsent  map[string]map[string]*engine.Session
	emptied bool
}

// Clients returns the number of clients that track.
func (t *trackingTable) Clients() int { return len(t.listeners) }

// Size returns the number of remembered keys, of their readers added up, and of distinct prefixes.
func (t *trackingTable) Size() (keys, readers, prefixes int) {
	return t.keys.Len(), t.keys.Pairs(), t.prefixes.Len()
}

// Remember notes that a client has read a key. A full table gives up another key for it.
func (t *trackingTable) Remember(l *Listener, key []byte) {
	if t.MaxKeys > 0 && t.keys.Len() >= t.MaxKeys && t.keys.Count(string(key)) == 0 {
		t.evict(1)
	}
	t.keys.Add(key, l)
}

// Shrink gives up as many as n keys of a table that has more than MaxKeys.
func (t *trackingTable) Shrink(n int) {
	if t.MaxKeys > 0 {
		t.evict(min(n, t.keys.Len()-t.MaxKeys))
	}
}

func (t *trackingTable) evict(n int) {
	for key := range t.keys.Names() {
		if n--; n < 0 {
			return
		}
		t.invalidate(key, nil)
	}
}

func (t *trackingTable) invalidate(key string, writer *engine.Session) {
	keys := []string{key}
	for reader := range t.keys.Members(key) {
		t.keys.Remove(key, reader)
		if reader.session != writer || !reader.cache.mode.NoLoop {
			reader.invalidate(keys)
		}
	}
}

// Changed tells a key's readers at once, and notes the key for Broadcast. The writer
// is nil if the server changed the key on its own account.
func (t *trackingTable) Changed(key []byte, writer *engine.Session) {
	if t.keys.Count(string(key)) > 0 {
		t.invalidate(string(key), writer)
	}
	for prefix := range t.prefixes.Names() {
		if len(key) < len(prefix) || string(key[:len(prefix)]) != prefix {
			continue
		}
		if t.unsent == nil {
			t.unsent = map[string]map[string]*engine.Session{}
		}
		if t.unsent[prefix] == nil {
			t.unsent[prefix] = map[string]*engine.Session{}
		}
		t.unsent[prefix][string(key)] = writer
	}
}

// Emptied notes for Broadcast that all clients must drop their whole caches.
func (t *trackingTable) Emptied() {
	t.keys, t.emptied = roster.Roster[*Listener]{}, true
}

// Broadcast sends what was noted since the last call, in one message for each prefix.
func (t *trackingTable) Broadcast() {
	if t.emptied {
		t.emptied = false
		for _, l := range t.listeners {
			l.invalidate(nil)
		}
	}
	if t.unsent == nil {
		return
	}
	for _, prefix := range slices.Sorted(maps.Keys(t.unsent)) {
		t.broadcast(prefix, t.unsent[prefix])
	}
	t.unsent = nil
}

func (t *trackingTable) broadcast(prefix string, writers map[string]*engine.Session) {
	all := slices.Sorted(maps.Keys(writers))
	for l := range t.prefixes.Members(prefix) {
		keys, noLoop := all, l.cache.mode.NoLoop
		withheld := func(key string) bool { return noLoop && writers[key] == l.session || !l.client.MayRead(key) }
		if slices.ContainsFunc(all, withheld) {
			keys = slices.DeleteFunc(slices.Clone(all), withheld)
		}
		if len(keys) > 0 {
			l.invalidate(keys)
		}
	}
}
