package rdb

import (
	"encoding/binary"
	"strconv"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

// stream trusts the entries over the counters, and so loads what Redis loads.
func (d *decoder) stream(kind byte) *stream.Stream {
	s := stream.New()
	for range d.each {
		d.streamNode(s)
	}
	d.number() // the length, which old versions of Redis could get wrong and later ones pass on
	s.LastID = d.id()
	if kind != kindStream1 {
		d.id() // that of the first entry
		s.MaxDeletedID, s.EntriesAdded = d.id(), max(int64(d.number()), int64(s.Len()))
	}
	if s.HasAfter(s.LastID) {
		s.LastID = s.Last().ID
	}
	for range d.each {
		d.group(s, kind)
	}
	if kind >= kindStream4 {
		d.producers()
	}
	return s
}

// producers reads what a stream keeps for XADD with IDMP. Every stream has the
// limits and the statistics, used or not. Only the IDs that it remembers are data.
func (d *decoder) producers() {
	_, _ = d.number(), d.number() // for how many seconds IDs are remembered, and how many
	for range d.each {
		if d.string(); d.number() != 0 {
			d.fail(Unsupported("a stream that remembers its producers' IDs (XADD IDMP)"))
		}
	}
	_, _ = d.number(), d.number() // how many IDs were added, and how many were duplicates
}

func (d *decoder) id() stream.ID { return stream.ID{Ms: d.number(), Seq: d.number()} }

func rawID(b []byte) stream.ID {
	return stream.ID{Ms: binary.BigEndian.Uint64(b), Seq: binary.BigEndian.Uint64(b[8:])}
}

// A nodeReader moves the entries of one node to a stream.
type nodeReader struct {
	pack
	stream *stream.Stream
	base   stream.ID
	names  [][]byte
	// nameBytes is the size of names.
	nameBytes int

	pairs  [][]byte
	digits []byte
	// opened tells whether the stream has got a node for these entries, and sharing whether that has our names.
	opened, sharing bool
}

func (d *decoder) streamNode(s *stream.Stream) {
	key := d.string()
	if len(key) != idSize {
		d.failf("a stream's node has no ID")
		return
	}
	n := nodeReader{stream: s, base: rawID(key)}
	n.pack = d.pack(listpack)
	live, deleted := n.nextNumber(), n.nextNumber()
	for left := n.nextNumber(); left != 0 && d.ok(); left-- {
		name := n.next().bytes(new([20]byte))
		n.names, n.nameBytes = append(n.names, name), n.nameBytes+len(name)
	}
	n.check(n.nextNumber() == 0)
	for n.more() {
		if n.entry() {
			live--
		} else {
			deleted--
		}
	}
	n.check(live == 0 && deleted == 0)
}

func (n *nodeReader) nextBytes() []byte {
	e, start := n.next(), len(n.digits)
	if e.text != nil {
		return e.text
	}
	n.digits = strconv.AppendInt(n.digits, e.number, 10)
	return n.digits[start:]
}

func (n *nodeReader) entry() (live bool) {
	start := n.taken
	flags := n.nextNumber()
	id := stream.ID{Ms: n.base.Ms + uint64(n.nextNumber()), Seq: n.base.Seq + uint64(n.nextNumber())}
	n.pairs, n.digits = n.pairs[:0], n.digits[:0]
	shared := flags&entrySharesNames != 0
	if shared {
		for _, name := range n.names {
			n.pairs = append(n.pairs, name, n.nextBytes())
		}
	} else {
		for left := n.nextNumber(); left != 0 && n.d.ok(); left-- {
			n.pairs = append(n.pairs, n.nextBytes(), n.nextBytes())
		}
	}
	took := int64(n.taken - start)
	n.check(n.nextNumber() == took && took > entryHead && len(n.pairs) > 0)
	if live = flags&entryDeleted == 0; live {
		if n.check(n.stream.LastID.Less(id)); n.d.ok() {
			n.add(id, shared)
		}
	}
	return live
}

// longNames is the size of names above which entries must keep sharing them, or a small file could fill the memory.
const longNames = 1024

// add keeps the file's nodes, since a trim with ~ removes them whole.
func (n *nodeReader) add(id stream.ID, shared bool) {
	var limits stream.NodeLimits
	if !n.opened || shared && !n.sharing && n.nameBytes > longNames {
		limits.Entries, n.opened, n.sharing = 1, true, shared
	}
	n.stream.Append(id, n.pairs, limits)
}

func (d *decoder) group(s *stream.Stream, kind byte) {
	name := d.text()
	if d.distinct(s.Group(name) == nil, "stream's group"); !d.ok() {
		return
	}
	g := s.AddGroup(name, d.id(), stream.Unknown)
	if kind == kindStream1 {
		g.EstimateEntriesRead()
	} else {
		g.EntriesRead = min(max(int64(d.number()), stream.Unknown), s.EntriesAdded)
	}
	unowned := map[stream.ID]stream.Pending{}
	for range d.each {
		p := stream.Pending{ID: rawID(d.fixed(idSize)), DeliveredAt: int64(d.uint64()), Deliveries: max(int64(d.number()), 0)}
		_, seen := unowned[p.ID]
		d.distinct(!seen, "pending entry")
		unowned[p.ID] = p
	}
	for range d.each {
		d.consumer(g, kind, unowned)
	}
	if kind >= kindStream5 && d.number() != 0 {
		d.fail(Unsupported("a stream with entries that were handed back (XNACK)"))
	}
	if len(unowned) > 0 {
		d.failf("a pending entry has no consumer")
	}
}

func (d *decoder) consumer(g *stream.Group, kind byte, unowned map[stream.ID]stream.Pending) {
	name := d.text()
	d.distinct(g.Consumer(name) == nil, "group's consumer")
	c := g.AddConsumer(name, int64(d.uint64()))
	c.ActiveAt = c.SeenAt // the best guess for the kinds that don't tell
	if kind >= kindStream3 {
		c.ActiveAt = int64(d.uint64())
	}
	for range d.each {
		p, found := unowned[rawID(d.fixed(idSize))]
		if !found {
			d.failf("a consumer's entry is not pending in its group")
			return
		}
		delete(unowned, p.ID)
		p.Consumer = c
		g.SetPending(p)
	}
}
