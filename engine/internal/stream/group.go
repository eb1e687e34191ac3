package stream

import (
	"iter"
	"unsafe"

	"github.com/tidwall/btree"
)

// A Group is a set of consumers that share a stream's entries between them.
type Group struct {
	// LastID is the latest ID delivered.
	LastID ID
	// EntriesRead counts the entries ever added up to LastID, or is Unknown. It is at most the stream's EntriesAdded.
	EntriesRead int64

	name      string
	stream    *Stream
	consumers btree.Map[string, *Consumer]
	pending   *btree.BTreeG[Pending]

	consumerGauge, pendingGauge treeGauge
}

// Never is the ActiveAt of a consumer that has had no entry pending.
const Never = -1

// A Consumer is one reader in a group.
type Consumer struct {
	// SeenAt is when it last tried to read or claim, and ActiveAt when it last took
	// charge of an entry, or Never. Both are in Unix milliseconds.
	SeenAt, ActiveAt int64

	name    string
	group   *Group
	pending *btree.BTreeG[ID]
	gauge   treeGauge
}

// A Pending records a delivery that hasn't been acknowledged. Its entry may have been deleted since.
type Pending struct {
	ID       ID
	Consumer *Consumer
	// DeliveredAt is in Unix milliseconds.
	DeliveredAt int64
	Deliveries  int64
}

const (
	// namedBytes is the size of a name and a pointer in a btree.Map.
	namedBytes = unsafe.Sizeof("") + unsafe.Sizeof(uintptr(0))
	// These allow for the ordering function, and for the rounding up of small allocations.
	groupBytes    = int(unsafe.Sizeof(Group{})+unsafe.Sizeof(Pending{})) + treeBytes + 32
	consumerBytes = int(unsafe.Sizeof(Consumer{})+unsafe.Sizeof(ID{})) + treeBytes + 16
)

func newTree[T any](less func(a, b T) bool) *btree.BTreeG[T] {
	return btree.NewBTreeGOptions(less, btree.Options{NoLocks: true})
}

func valuesOf[V any](byName *btree.Map[string, V]) iter.Seq[V] {
	return func(yield func(V) bool) { byName.Scan(func(_ string, value V) bool { return yield(value) }) }
}

// Group returns the group of that name, or nil.
func (s *Stream) Group(name string) *Group {
	g, _ := s.groups.Get(name)
	return g
}

// GroupCount returns the number of groups.
func (s *Stream) GroupCount() int { return s.groups.Len() }

// Groups yields the groups in the order of their names.
func (s *Stream) Groups() iter.Seq[*Group] { return valuesOf(&s.groups) }

// AddGroup creates a group under a name that is free, and keeps that string.
func (s *Stream) AddGroup(name string, lastID ID, entriesRead int64) *Group {
	g := &Group{LastID: lastID, EntriesRead: entriesRead, name: name, stream: s}
	g.pending = newTree(func(a, b Pending) bool { return a.ID.Less(b.ID) })
	s.groups.Set(name, g)
	s.held += groupBytes + len(name) + s.groupGauge.measure(s.groups.Len(), namedBytes)
	return g
}

// Remove takes the group out of its stream.
func (g *Group) Remove() {
	s := g.stream
	s.groups.Delete(g.name)
	s.held += s.groupGauge.measure(s.groups.Len(), namedBytes)
	s.held -= groupBytes + len(g.name) + g.consumerGauge.bytes + g.pendingGauge.bytes
	for c := range g.Consumers() {
		s.held -= c.size()
	}
}

// measure brings the stream's size up to date with the group's two trees.
func (g *Group) measure() {
	g.stream.held += g.consumerGauge.measure(g.consumers.Len(), namedBytes) +
		g.pendingGauge.measure(g.pending.Len(), unsafe.Sizeof(Pending{}))
}

func (g *Group) copyTo(s *Stream) {
	twin := s.AddGroup(g.name, g.LastID, g.EntriesRead)
	for c := range g.Consumers() {
		twin.AddConsumer(c.name, c.SeenAt).ActiveAt = c.ActiveAt
	}
	for p := range g.PendingFrom(ID{}) {
		p.Consumer = twin.Consumer(p.Consumer.name)
		twin.SetPending(p)
	}
}

// Name returns the group's name.
func (g *Group) Name() string { return g.name }

// Consumer returns the consumer of that name, or nil.
func (g *Group) Consumer(name string) *Consumer {
	c, _ := g.consumers.Get(name)
	return c
}

// ConsumerCount returns the number of consumers.
func (g *Group) ConsumerCount() int { return g.consumers.Len() }

// Consumers yields the consumers in the order of their names.
func (g *Group) Consumers() iter.Seq[*Consumer] { return valuesOf(&g.consumers) }

// AddConsumer creates a consumer under a name that is free, and keeps that string.
func (g *Group) AddConsumer(name string, seenAt int64) *Consumer {
	c := &Consumer{SeenAt: seenAt, ActiveAt: Never, name: name, group: g, pending: newTree(ID.Less)}
	g.consumers.Set(name, c)
	g.stream.held += c.size()
	g.measure()
	return c
}

// Pending returns the record of an entry's delivery.
func (g *Group) Pending(id ID) (Pending, bool) { return g.pending.Get(Pending{ID: id}) }

// PendingCount returns the number of pending entries.
func (g *Group) PendingCount() int { return g.pending.Len() }

// PendingBounds returns the least and the greatest pending ID.
func (g *Group) PendingBounds() (least, greatest ID) {
	first, _ := g.pending.Min()
	last, _ := g.pending.Max()
	return first.ID, last.ID
}

// PendingFrom yields the pending entries from an ID on. They must not change meanwhile.
func (g *Group) PendingFrom(id ID) iter.Seq[Pending] {
	return func(yield func(Pending) bool) { g.pending.Ascend(Pending{ID: id}, yield) }
}

// NextPending returns the first pending ID from the given one on, or 0-0 if there is none.
func (g *Group) NextPending(from ID) (id ID, exists bool) {
	for p := range g.PendingFrom(from) {
		return p.ID, true
	}
	return ID{}, false
}

// SetPending records a delivery to a consumer of g, in place of any earlier one of that entry.
func (g *Group) SetPending(p Pending) {
	if old, replaced := g.pending.Set(p); replaced && old.Consumer != p.Consumer {
		old.Consumer.pending.Delete(p.ID)
		old.Consumer.measure()
	}
	p.Consumer.pending.Set(p.ID)
	p.Consumer.measure()
	g.measure()
}

// Acknowledge forgets an entry's delivery and reports whether it was pending.
func (g *Group) Acknowledge(id ID) bool {
	p, found := g.pending.Delete(Pending{ID: id})
	if found {
		p.Consumer.pending.Delete(id)
		p.Consumer.measure()
		g.measure()
	}
	return found
}

func (c *Consumer) size() int { return consumerBytes + len(c.name) + c.gauge.bytes }

func (c *Consumer) measure() {
	c.group.stream.held += c.gauge.measure(c.pending.Len(), unsafe.Sizeof(ID{}))
}

// Name returns the consumer's name.
func (c *Consumer) Name() string { return c.name }

// PendingCount returns the number of entries pending for the consumer.
func (c *Consumer) PendingCount() int { return c.pending.Len() }

// PendingFrom yields the consumer's pending entries from an ID on. They must not change meanwhile.
func (c *Consumer) PendingFrom(id ID) iter.Seq[Pending] {
	return func(yield func(Pending) bool) {
		c.pending.Ascend(id, func(id ID) bool {
			p, _ := c.group.Pending(id)
			return yield(p)
		})
	}
}

// Remove takes the consumer out of its group, along with its pending entries.
func (c *Consumer) Remove() {
	g := c.group
	for id := range c.pending.Scan {
		g.pending.Delete(Pending{ID: id})
	}
	g.consumers.Delete(c.name)
	g.stream.held -= c.size()
	g.measure()
}
