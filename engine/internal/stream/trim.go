package stream

// A Trim says which of the oldest entries must go: those before MinID if ByID is
// set, and otherwise those beyond the newest MaxLen.
type Trim struct {
	ByID   bool
	MinID  ID
	MaxLen int64
	// WholeNodes spares a node unless all of it must go.
	WholeNodes bool
	// Limit, unless 0, spares the node that would take the number removed past it.
	Limit int64
}

// Trim removes old entries and returns their number.
func (s *Stream) Trim(t Trim) int {
	before := s.length
	for len(s.nodes) > 0 {
		n := s.nodes[0]
		if t.Limit > 0 && int64(before-s.length+len(n.offsets)) > t.Limit {
			break
		}
		due := s.due(n, t)
		if due < len(n.offsets) {
			n.offsets = n.offsets[due:]
			s.length -= due
			if due > 0 && len(s.nodes) <= 2 { // in a longer stream the node weighs little, and will soon be gone
				s.tidy(n)
			}
			break
		}
		s.removeNode(0)
	}
	return before - s.length
}

// due returns how many entries the oldest node must give up.
func (s *Stream) due(n *node, t Trim) (count int) {
	switch {
	case !t.ByID:
		count = int(max(int64(s.length)-t.MaxLen, 0))
	case n.last.Less(t.MinID):
		count = len(n.offsets)
	case !t.WholeNodes:
		count, _ = n.search(t.MinID)
	}
	if t.WholeNodes && count < len(n.offsets) {
		return 0
	}
	return count
}

// Sift finds what a trim would remove if it went entry by entry, whatever WholeNodes says. With
// onlyDone it passes over those that a group still needs. They are the oldest so many, and some later ones.
func (s *Stream) Sift(t Trim, onlyDone bool) (oldest int, later []ID) {
	readByAll, passed := s.readByAll(), false
	for e := range s.All() {
		found := int64(oldest + len(later))
		due := t.ByID && e.ID.Less(t.MinID) || !t.ByID && int64(s.length)-found > t.MaxLen
		switch {
		case !due, t.Limit > 0 && found == t.Limit, onlyDone && readByAll.Less(e.ID):
			return oldest, later
		case onlyDone && s.pendingAnywhere(e.ID):
			passed = true
		case passed:
			later = append(later, e.ID)
		default:
			oldest++
		}
	}
	return oldest, later
}

// Needed reports whether some group has yet to read or to acknowledge an entry.
func (s *Stream) Needed(id ID) bool { return s.readByAll().Less(id) || s.pendingAnywhere(id) }

func (s *Stream) readByAll() ID {
	least := MaxID()
	for g := range s.Groups() {
		if g.LastID.Less(least) {
			least = g.LastID
		}
	}
	return least
}

func (s *Stream) pendingAnywhere(id ID) bool {
	for g := range s.Groups() {
		if _, pending := g.Pending(id); pending {
			return true
		}
	}
	return false
}

// Floor returns the least ID that the oldest node has held, or MaxID for an empty
// stream. An exact trim to it repeats a trim of whole nodes, however the nodes are cut.
func (s *Stream) Floor() ID {
	if len(s.nodes) == 0 {
		return MaxID()
	}
	return s.nodes[0].base
}
