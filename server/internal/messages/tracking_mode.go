package messages

import (
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
)

// A trackingMode is how one client tracks.
type trackingMode struct {
	// Broadcast tells of every key with one of the client's prefixes, read or not.
	Broadcast bool
	// OptIn and OptOut say what CLIENT CACHING makes an exception to.
	OptIn, OptOut bool
	// NoLoop leaves out the client's own writes.
	NoLoop bool
}

// Enable starts tracking for a client, or changes its mode and adds to its prefixes.
func (t *trackingTable) Enable(l *Listener, mode trackingMode, prefixes []string) error {
	if err := t.checkMode(l, mode, len(prefixes) > 0); err != nil {
		return err
	}
	if err := checkOverlap(prefixes, t.prefixes.NamesOf(l)); err != nil {
		return err
	}
	if t.listeners == nil {
		t.listeners = map[*engine.Session]*Listener{}
	}
	t.listeners[l.session], l.cache.on, l.cache.mode = l, true, mode
	if mode.Broadcast && len(prefixes) == 0 {
		prefixes = []string{""}
	}
	for _, prefix := range prefixes {
		if t.prefixes.Add([]byte(prefix), l) {
			l.cache.prefixBytes += entrySize(len(prefix))
		}
	}
	return nil
}

// Disable ends tracking for a client and forgets what it has read.
func (t *trackingTable) Disable(l *Listener) {
	delete(t.listeners, l.session)
	l.cache = cache{}
	t.keys.Forget(l)
	t.prefixes.Forget(l)
}

// Prefixes returns a client's prefixes, sorted.
func (t *trackingTable) Prefixes(l *Listener) []string { return t.prefixes.NamesOf(l) }

func (t *trackingTable) checkMode(l *Listener, mode trackingMode, prefixed bool) error {
	const disableFirst = " before disabling tracking for this client, and then re-enabling it with a different mode."
	switch old, on := l.cache.mode, l.cache.on; {
	case prefixed && !mode.Broadcast:
		return engine.Error("ERR PREFIX option requires BCAST mode to be enabled")
	case on && old.Broadcast != mode.Broadcast:
		return engine.Error("ERR You can't switch BCAST mode on/off" + disableFirst)
	case mode.Broadcast && (mode.OptIn || mode.OptOut):
		return engine.Error("ERR OPTIN and OPTOUT are not compatible with BCAST")
	case mode.OptIn && mode.OptOut:
		return engine.Error("ERR You can't specify both OPTIN mode and OPTOUT mode")
	case mode.OptIn && old.OptOut || mode.OptOut && old.OptIn:
		return engine.Error("ERR You can't switch OPTIN/OPTOUT mode" + disableFirst)
	}
	return nil
}

// checkOverlap refuses an added prefix that starts another, or that another starts,
// since a key would be announced twice. Sorting brings some such pair together.
func checkOverlap(added, existing []string) error {
	all := slices.Concat(added, existing)
	order := make([]int, len(all))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return strings.Compare(all[i], all[j]) })
	for n := 1; n < len(order); n++ {
		first, second := min(order[n-1], order[n]), max(order[n-1], order[n])
		if first >= len(added) || !strings.HasPrefix(all[order[n]], all[order[n-1]]) {
			continue
		}
		other := "another provided"
		if second >= len(added) {
			other = "an existing"
		}
		return engine.Error("ERR Prefix '" + all[first] + "' overlaps with " + other + " prefix '" + all[second] +
			"'. Prefixes for a single client must not overlap.")
	}
	return nil
}
