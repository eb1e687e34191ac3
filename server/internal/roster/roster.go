// Package roster keeps who is listed under which names, such as the clients of a
// channel or the readers of a key. It can be asked from either side, and holds
// nothing for a name or a member once their last pair is gone.
package roster

import (
	"iter"
	"maps"
	"slices"
)

// A Roster is a set of pairs of a name and a member. The zero value is empty, and
// the zero M is not a member.
type Roster[M comparable] struct {
	lists map[string]list[M]
	names map[M]map[string]struct{}
	pairs int
}

// A list holds the members under one name. Most have one, which then needs no map.
type list[M comparable] struct {
	// name is the one copy that all the members share.
	name  string
	first M
	rest  map[M]struct{}
}

func (l list[M]) size() int {
	var none M
	if l.first == none {
		return len(l.rest)
	}
	return len(l.rest) + 1
}

func (l list[M]) all(yield func(M) bool) {
	var none M
	if l.first != none && !yield(l.first) {
		return
	}
	for member := range l.rest {
		if !yield(member) {
			return
		}
	}
}

// Add lists member under a copy of name, unless it is there.
func (r *Roster[M]) Add(name []byte, member M) (added bool) {
	if _, listed := r.names[member][string(name)]; listed {
		return false
	}
	if r.lists == nil {
		r.lists, r.names = map[string]list[M]{}, map[M]map[string]struct{}{}
	}
	l, known := r.lists[string(name)]
	switch {
	case !known:
		l = list[M]{name: string(name), first: member}
	case l.rest == nil:
		l.rest = map[M]struct{}{member: {}}
	default:
		l.rest[member] = struct{}{}
	}
	r.lists[l.name] = l
	if r.names[member] == nil {
		r.names[member] = map[string]struct{}{}
	}
	r.names[member][l.name] = struct{}{}
	r.pairs++
	return true
}

// Remove takes member off the list under name, if it is there.
func (r *Roster[M]) Remove(name string, member M) (removed bool) {
	names := r.names[member]
	if _, listed := names[name]; !listed {
		return false
	}
	if r.pairs--; r.pairs == 0 {
		*r = Roster[M]{} // a map never gives its room back
		return true
	}
	if delete(names, name); len(names) == 0 {
		delete(r.names, member)
	}
	l := r.lists[name]
	if l.first == member {
		var none M
		l.first = none
	}
	if delete(l.rest, member); l.size() == 0 {
		delete(r.lists, name)
	} else {
		r.lists[l.name] = l
	}
	return true
}

// Forget takes member off every list.
func (r *Roster[M]) Forget(member M) {
	for name := range r.names[member] {
		r.Remove(name, member)
	}
}

// Members yields the members under name in no fixed order. Each may be removed when it is yielded.
func (r *Roster[M]) Members(name string) iter.Seq[M] { return r.lists[name].all }

// Count returns the number of members under name.
func (r *Roster[M]) Count(name string) int { return r.lists[name].size() }

// Names yields the names that have a member, in no fixed order. Pairs may be removed meanwhile.
func (r *Roster[M]) Names() iter.Seq[string] { return maps.Keys(r.lists) }

// Len returns the number of names that have a member.
func (r *Roster[M]) Len() int { return len(r.lists) }

// Pairs returns the number of pairs.
func (r *Roster[M]) Pairs() int { return r.pairs }

// NamesOf returns the names that member is listed under, sorted.
func (r *Roster[M]) NamesOf(member M) []string { return slices.Sorted(maps.Keys(r.names[member])) }

// CountOf returns the number of names that member is listed under.
func (r *Roster[M]) CountOf(member M) int { return len(r.names[member]) }
