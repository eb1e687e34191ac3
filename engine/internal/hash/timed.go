package hash

import (
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// LastInstant is the latest Unix millisecond that a field can expire at. Redis refuses a snapshot with a later one.
const LastInstant = 1<<48 - 1

// A Timed is a hash in which some fields expire. It is a type of its own so that no other hash pays for that.
//
// It knows nothing of the clock: a field is there until it is removed. Put and PutAll keep a field's expiry.
type Timed struct {
	Hash
	// expiries scores fields by their instants, which a float64 holds exactly.
	expiries zset.Set
}

// Timed wraps the hash, and uses it up.
func (h *Hash) Timed() *Timed {
	h.box.Own()
	return &Timed{Hash: *h}
}

// Clone returns a copy that changes independently of t.
func (t *Timed) Clone() *Timed { return &Timed{*t.Hash.Clone(), *t.expiries.Clone()} }

// Encoding names the encoding that Redis would use.
func (t *Timed) Encoding() string {
	if t.compact() {
		return "listpackex"
	}
	return t.Hash.Encoding()
}

// Size estimates the bytes held.
func (t *Timed) Size() int { return t.Hash.Size() + t.expiries.Size() }

// Remove deletes a field with its expiry, and reports whether it was there.
func (t *Timed) Remove(field []byte) bool {
	t.SetExpiry(field, 0)
	return t.Hash.Remove(field)
}

// Expiry returns the Unix millisecond at which a field expires, or 0. The hash may be nil.
func (t *Timed) Expiry(field []byte) int64 {
	if t == nil {
		return 0
	}
	at, _ := t.expiries.Score(text.String(field))
	return int64(at)
}

// SetExpiry makes a field that exists expire at a positive Unix millisecond, or never for 0.
func (t *Timed) SetExpiry(field []byte, at int64) {
	if at == 0 {
		t.expiries.Remove(text.String(field))
	} else {
		t.expiries.Put(text.String(field), float64(min(at, LastInstant)))
	}
}

// NextExpiry returns the first instant at which a field expires that isn't before from, or 0.
func (t *Timed) NextExpiry(from int64) int64 {
	for e := range t.expiries.Range(zset.Span{From: t.CountExpired(from), To: t.expiries.Len()}, false) {
		return int64(e.Score)
	}
	return 0
}

// CountExpired returns how many fields expire before now.
func (t *Timed) CountExpired(now int64) int { return t.expiries.CountBelow(float64(now), false) }

// Expired returns the first fields that expire before now, up to limit of them. They stay good when t changes.
func (t *Timed) Expired(now int64, limit int) (fields [][]byte) {
	for e := range t.expiries.Range(zset.Span{To: min(t.CountExpired(now), limit)}, false) {
		fields = append(fields, []byte(e.Member))
	}
	return fields
}

// Plain returns the hash without its wrapping if no field expires any more, and else nil. That uses t up.
func (t *Timed) Plain() *Hash {
	if t.expiries.Len() > 0 {
		return nil
	}
	return new(t.Hash)
}
