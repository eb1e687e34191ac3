package stream

import "math"

// Unknown is a count of entries that can't be worked out, because the stream no
// longer shows how many lay before some ID.
const Unknown = -1

// Advance moves the group past the entry that it delivers next.
func (g *Group) Advance(id ID) {
	s := g.stream
	if g.EntriesRead != Unknown && g.EntriesRead < s.EntriesAdded && !g.LastID.Less(s.First().ID) && !g.LastID.Less(s.MaxDeletedID) {
		g.EntriesRead++ // no entry was trimmed or deleted between the two
	} else {
		g.EntriesRead = s.addedUpTo(id)
	}
	g.LastID = id
}

// SkipTo moves the group on to any later ID.
func (g *Group) SkipTo(id ID) {
	for next := range g.stream.After(g.LastID, 1).All() {
		if next.ID == id {
			g.Advance(id)
			return
		}
	}
	g.LastID, g.EntriesRead = id, g.stream.addedUpTo(id)
}

// Lag returns how many entries the group has yet to deliver. They are counted, since a client
// can set EntriesRead to anything, but the lag is known only where Redis could work it out.
func (g *Group) Lag() (lag int, known bool) {
	s := g.stream
	counts := g.EntriesRead != Unknown && (!s.hasGap() || s.MaxDeletedID.Less(g.LastID))
	switch {
	case s.length > 0 && !counts && s.addedUpTo(g.LastID) == Unknown:
		return 0, false
	case g.LastID.Less(s.First().ID):
		return s.length, true
	}
	return s.After(g.LastID, math.MaxInt64).Len(), true
}

// hasGap reports whether an entry may have been deleted after the oldest that is left.
func (s *Stream) hasGap() bool {
	return s.length > 0 && !s.MaxDeletedID.IsZero() && !s.MaxDeletedID.Less(s.First().ID)
}

// addedUpTo returns how many of the entries ever added weren't after id. Only near
// the two ends of the stream is that known.
func (s *Stream) addedUpTo(id ID) int64 {
	gone := s.EntriesAdded - int64(s.length)
	switch first := s.First().ID; {
	case s.EntriesAdded == 0, id == s.LastID, s.length == 0 && id.Less(s.LastID):
		return s.EntriesAdded
	case s.hasGap() || first.Less(id):
		return Unknown
	case id == first:
		return gone + 1
	}
	return gone
}

// EstimateEntriesRead sets EntriesRead from what the stream shows, for a group from before that was counted.
func (g *Group) EstimateEntriesRead() { g.EntriesRead = g.stream.addedUpTo(g.LastID) }
