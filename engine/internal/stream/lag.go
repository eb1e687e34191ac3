package stream

// Unknown is a count of entries that can't be worked out, because the stream no
// longer shows how many lay before some ID.
const Unknown = -1

// Advance moves the group past the entry that it delivers next.
func (g *Group) Advance(id ID) {
	if g.countHolds(id) {
		g.EntriesRead++
	} else if g.stream.EntriesAdded != 0 {
		g.EntriesRead = g.stream.addedUpTo(id)
	}
	g.LastID = id
}

// Lag returns how many entries have been added since the group's last, if that can be told.
func (g *Group) Lag() (lag int64, known bool) {
	read := g.EntriesRead
	if g.stream.EntriesAdded == 0 || !g.countHolds(g.LastID) {
		read = g.stream.addedUpTo(g.LastID)
	}
	return g.stream.EntriesAdded - read, read != Unknown
}

// countHolds reports whether EntriesRead is known, with no gap from id on to spoil it.
func (g *Group) countHolds(id ID) bool {
	s := g.stream
	return g.EntriesRead != Unknown && (!s.hasGap() || s.MaxDeletedID.Less(id))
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
