// Package tracking tells clients when the keys that they cache have changed.
//
// A client may be told of a key that hasn't changed, but a key is never forgotten
// without its readers being told. As in Redis, a key is its name in any database.
package tracking

import (
	"maps"
	"slices"

	"github.com/tandemkv/tandem/server/internal/roster"
)

// A Client keeps a cache.
type Client interface {
	comparable
	// Invalidate says that these keys must go from the cache; nil means all. It must not call the Table.
	Invalidate(keys []string)
	// MayRead reports whether a broadcast may name the key to the client.
	MayRead(key string) bool
}

// A Table holds what the clients of one server track. The zero value is empty and has no bound.
type Table[C Client] struct {
	// MaxKeys bounds the keys that are remembered, unless it is 0.
	MaxKeys int

	modes          map[C]Mode
	keys, prefixes roster.Roster[C]

	// unsent holds, by prefix, the keys that the running unit has changed and who did so last.
	unsent  map[string]map[string]C
	emptied bool
}

// Clients returns the number of clients that track.
func (t *Table[C]) Clients() int { return len(t.modes) }

// Size returns the number of remembered keys, of their readers added up, and of distinct prefixes.
func (t *Table[C]) Size() (keys, readers, prefixes int) {
	return t.keys.Len(), t.keys.Pairs(), t.prefixes.Len()
}

// Remember notes that a client has read a key. A full table gives up another key for it.
func (t *Table[C]) Remember(c C, key []byte) {
	if t.MaxKeys > 0 && t.keys.Len() >= t.MaxKeys && t.keys.Count(string(key)) == 0 {
		t.evict(1)
	}
	t.keys.Add(key, c)
}

// Shrink gives up as many as n keys of a table that has more than MaxKeys.
func (t *Table[C]) Shrink(n int) {
	if t.MaxKeys > 0 {
		t.evict(min(n, t.keys.Len()-t.MaxKeys))
	}
}

func (t *Table[C]) evict(n int) {
	var nobody C
	for key := range t.keys.Names() {
		if n--; n < 0 {
			return
		}
		t.invalidate(key, nobody)
	}
}

func (t *Table[C]) invalidate(key string, writer C) {
	keys := []string{key}
	for reader := range t.keys.Members(key) {
		t.keys.Remove(key, reader)
		if reader != writer || !t.modes[reader].NoLoop {
			reader.Invalidate(keys)
		}
	}
}

// Changed tells a key's readers at once, and notes the key for Broadcast. The writer
// is the zero C if the server changed the key on its own account.
func (t *Table[C]) Changed(key []byte, writer C) {
	if t.keys.Count(string(key)) > 0 {
		t.invalidate(string(key), writer)
	}
	for prefix := range t.prefixes.Names() {
		if len(key) < len(prefix) || string(key[:len(prefix)]) != prefix {
			continue
		}
		if t.unsent == nil {
			t.unsent = map[string]map[string]C{}
		}
		if t.unsent[prefix] == nil {
			t.unsent[prefix] = map[string]C{}
		}
		t.unsent[prefix][string(key)] = writer
	}
}

// Emptied notes for Broadcast that all clients must drop their whole caches.
func (t *Table[C]) Emptied() {
	t.keys, t.emptied = roster.Roster[C]{}, true
}

// Broadcast sends what was noted since the last call, in one message for each prefix.
func (t *Table[C]) Broadcast() {
	if t.emptied {
		t.emptied = false
		for c := range t.modes {
			c.Invalidate(nil)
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

func (t *Table[C]) broadcast(prefix string, writers map[string]C) {
	all := slices.Sorted(maps.Keys(writers))
	for c := range t.prefixes.Members(prefix) {
		keys, noLoop := all, t.modes[c].NoLoop
		withheld := func(key string) bool { return noLoop && writers[key] == c || !c.MayRead(key) }
		if slices.ContainsFunc(all, withheld) {
			keys = slices.DeleteFunc(slices.Clone(all), withheld)
		}
		if len(keys) > 0 {
			c.Invalidate(keys)
		}
	}
}
