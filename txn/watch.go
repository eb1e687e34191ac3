package txn

import (
	"slices"

	"github.com/tandemkv/tandem/engine"
)

const (
	// fewWatches is how many watches a session searches one by one for a repeat.
	fewWatches = 8
	// watchOverhead is about what a watch costs beyond its key, in bytes.
	watchOverhead = 160
)

// A watchedKey is in the manager's table for as long as it has watchers.
type watchedKey struct {
	db       int
	key      string
	watchers []*watch
}

// A watch ties one session to one key.
type watch struct {
	state *State
	key   *watchedKey
	// index is the watch's place among the key's watchers, or -1 once it has fired.
	index int
	// stale means that the key had already expired when it was watched, so that
	// its deletion changes nothing that the session could have seen.
	stale bool
	// fieldDue is when the first of the hash's fields expires that the session could have seen, or 0.
	fieldDue int64
}

type watchSet struct {
	all []*watch
	// byKey exists once there are more than a few.
	byKey map[*watchedKey]struct{}
	size  int
}

func (set *watchSet) has(key *watchedKey) bool {
	if set.byKey != nil {
		_, found := set.byKey[key]
		return found
	}
	return slices.ContainsFunc(set.all, func(w *watch) bool { return w.key == key })
}

func (set *watchSet) add(w *watch) {
	set.all = append(set.all, w)
	set.size += len(w.key.key) + watchOverhead
	if len(set.all) > fewWatches {
		if set.byKey == nil {
			set.byKey = map[*watchedKey]struct{}{}
		}
		for _, unindexed := range set.all[len(set.byKey):] {
			set.byKey[unindexed.key] = struct{}{}
		}
	}
}

func (m *Manager) watchKeys(c *engine.Call) error {
	s := m.host.State(c.Session)
	if s.open {
		return engine.Error("ERR WATCH inside MULTI is not allowed")
	}
	if !s.Conflicted() {
		for _, key := range c.Args[1:] {
			m.watch(s, c.Session.DB, key)
		}
	}
	c.Reply.OK()
	return nil
}

func (m *Manager) watch(s *State, db int, key []byte) {
	watched := m.watched[db][string(key)]
	if watched == nil {
		if m.watched[db] == nil {
			m.watched[db] = map[string]*watchedKey{}
		}
		watched = &watchedKey{db: db, key: string(key)}
		m.watched[db][watched.key] = watched
	} else if s.watches.has(watched) {
		return
	}
	if len(s.watches.all) == 0 {
		m.watching++
	}
	w := &watch{state: s, key: watched, index: len(watched.watchers), fieldDue: m.engine.NextFieldExpiry(db, key)}
	_, w.stale = m.engine.Peek(db, key)
	watched.watchers = append(watched.watchers, w)
	s.watches.add(w)
}

func (m *Manager) unwatchKeys(c *engine.Call) error {
	s := m.host.State(c.Session)
	m.unwatch(s)
	s.verdict = abort{}
	c.Reply.OK()
	return nil
}

func (m *Manager) unwatch(s *State) {
	if len(s.watches.all) == 0 {
		return
	}
	for _, w := range s.watches.all {
		if w.index >= 0 {
			m.detach(w)
		}
	}
	clear(s.watches.all)
	s.watches = watchSet{all: recycled(s.watches.all)}
	m.watching--
}

// detach takes a watch off its key in constant time, by moving the last watcher into its place.
func (m *Manager) detach(w *watch) {
	watched := w.key
	last := len(watched.watchers) - 1
	moved := watched.watchers[last]
	watched.watchers[w.index], moved.index = moved, w.index
	watched.watchers[last], w.index = nil, -1
	watched.watchers = watched.watchers[:last]
	if last == 0 {
		delete(m.watched[watched.db], watched.key)
	}
}

// fire breaks each watch on a key that spare doesn't spare. A broken watch leaves
// the key, so further writes to a hot key don't pay for it again.
func (m *Manager) fire(watched *watchedKey, change *engine.Change, spare func(*watch) bool) {
	verdict := m.abortByChange(watched, change)
	for _, w := range slices.Backward(watched.watchers) {
		if spare(w) {
			continue
		}
		if w.state.verdict.cause == "" {
			w.state.verdict = verdict
		}
		m.detach(w)
	}
}

func (m *Manager) keyChanged(change *engine.Change) {
	m.partials.noteWrite(change)
	if len(m.watched[change.DB]) == 0 {
		return
	}
	watched := m.watched[change.DB][string(change.Key)]
	if watched == nil {
		return
	}
	stored, _ := m.engine.Peek(change.DB, change.Key)
	expiry := change.Cause == engine.CauseExpiry
	ofFields := expiry && change.Event != "expired"
	m.fire(watched, change, func(w *watch) bool {
		harmless := w.stale && !stored || m.Classic && expiry || ofFields && !m.engine.Passed(w.fieldDue)
		w.stale = false
		return harmless
	})
}

// databaseChanging breaks the watches on keys that a flush or a swap takes away or brings in.
func (m *Manager) databaseChanging(change *engine.Change) {
	m.partials.noteWrite(change)
	for key, watched := range m.watched[change.DB] {
		leaves, _ := m.engine.Peek(change.DB, []byte(key))
		var arrives, arrivesStale bool
		if change.Cause == engine.CauseSwap {
			arrives, arrivesStale = m.engine.Peek(change.OtherDB, []byte(key))
		}
		m.fire(watched, change, func(w *watch) bool {
			harmless := (!leaves || w.stale) && (!arrives || arrivesStale)
			w.stale = arrivesStale
			return harmless
		})
	}
}

// noticeExpiry catches a watched key or a field of it whose time has come but which nothing has deleted yet.
func (m *Manager) noticeExpiry(s *State) {
	if m.Classic || s.verdict.cause != "" {
		return
	}
	for _, w := range s.watches.all {
		if _, expired := m.engine.Peek(w.key.db, []byte(w.key.key)); (expired || m.engine.Passed(w.fieldDue)) && !w.stale {
			s.verdict = m.abortByChange(w.key, &engine.Change{Cause: engine.CauseExpiry})
			return
		}
	}
}
