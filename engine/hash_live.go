package engine

import (
	"iter"

	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/pack"
)

// A liveHash is a hash as one call sees it: without the fields that have expired but are still stored.
type liveHash struct {
	// Hash is nil for a missing key.
	*hash.Hash
	// timed is nil unless a field has an expiry.
	timed *hash.Timed
	// now is the instant before which fields have expired. It is 0 for a replayed effect, which met them alive.
	now int64
}

// hashIn returns the hash in an item, which may be nil.
func (c *Call) hashIn(it *item) (liveHash, error) {
	if it == nil {
		return liveHash{}, nil
	}
	if !it.isString() {
		switch h := it.collection().(type) {
		case *hash.Hash:
			return liveHash{Hash: h}, nil
		case *hash.Timed:
			if c.Session.Replays {
				return liveHash{&h.Hash, h, 0}, nil
			}
			return liveHash{&h.Hash, h, c.now()}, nil
		}
	}
	return liveHash{}, errWrongType
}

// findHash returns the hash under the first key. Those among every step-th of fields that have
// expired are deleted if they may be, so that a write doesn't build on them.
func (c *Call) findHash(fields [][]byte, step int) (liveHash, error) {
	it := c.find(c.Args[1])
	h, err := c.hashIn(it)
	if h.timed == nil {
		return h, err
	}
	var expired [][]byte
	for i := 0; i < len(fields); i += step {
		if h.hides(fields[i]) {
			expired = append(expired, fields[i])
		}
	}
	return c.reapFields(it, expired)
}

// reapFields deletes expired fields of an item if it may, and returns what is left.
func (c *Call) reapFields(it *item, expired [][]byte) (liveHash, error) {
	if len(expired) > 0 && (c.engine.expiryHolds == 0 || c.Command.Flags&Write != 0) {
		c.engine.expireFields(c.db(), it, expired)
		it = c.db().get(it.Key())
	}
	return c.hashIn(it)
}

// findOrNewHash is findHash as findOrNew is findAs.
func (c *Call) findOrNewHash(fields [][]byte, step int) (liveHash, error) {
	h, err := c.findHash(fields, step)
	if h.Hash == nil && err == nil {
		h.Hash = c.newHash()
	}
	return h, err
}

func (c *Call) newHash() *hash.Hash {
	h := hash.New()
	c.db().putCollection(nil, c.Args[1], h)
	return h
}

func (h liveHash) hides(field []byte) bool {
	at := h.timed.Expiry(field)
	return at != 0 && at < h.now
}

func (h liveHash) Len() int {
	if h.timed == nil {
		return h.Hash.Len()
	}
	return h.Hash.Len() - h.timed.CountExpired(h.now)
}

func (h liveHash) Get(field, digits []byte) (value []byte, found bool) {
	if h.timed != nil && h.hides(field) {
		return nil, false
	}
	return h.Hash.Get(field, digits)
}

func (h liveHash) has(field []byte) bool {
	_, found := h.Get(field, make([]byte, 0, pack.MaxDigits))
	return found
}

func (h liveHash) Remove(field []byte) bool {
	if h.timed != nil {
		return h.timed.Remove(field)
	}
	return h.Hash.Remove(field)
}

// overwrite is PutAll, and takes the fields' expiries away.
func (h liveHash) overwrite(pairs [][]byte) (added int) {
	for i := 0; h.timed != nil && i < len(pairs); i += 2 {
		h.timed.SetExpiry(pairs[i], 0)
	}
	return h.PutAll(pairs)
}

func (h liveHash) All() iter.Seq[hash.Entry] { return h.spelledIn(nil) }

// spelledIn is All with room for the digits of packed integers.
func (h liveHash) spelledIn(room []byte) iter.Seq[hash.Entry] {
	return func(yield func(hash.Entry) bool) {
		whole := h.timed == nil || h.Len() == h.Hash.Len()
		h.Each(room, func(e hash.Entry) bool { return !whole && h.hides(e.Field) || yield(e) })
	}
}

// Random draws again when it meets a hidden field, which takes no longer on average than a walk to a live one.
func (h liveHash) Random() hash.Entry {
	for {
		if e := h.Hash.Random(); !h.hides(e.Field) {
			return e
		}
	}
}

func (h liveHash) Scan(cursor uint64, visit func(hash.Entry)) uint64 {
	return h.Hash.Scan(cursor, func(e hash.Entry) {
		if !h.hides(e.Field) {
			visit(e)
		}
	})
}
