package rdb

import (
	"github.com/tandemkv/tandem/engine/internal/hash"
)

func (d *decoder) putField(h *hash.Hash, field, value []byte) {
	d.distinct(h.Put(field, value), "hash's field")
}

func (d *decoder) hash(kind byte) *hash.Hash {
	h := hash.New()
	if kind != kindHash {
		d.packedPairs(kind, func(field, value []byte) { d.putField(h, field, value) })
		return h
	}
	for range d.each {
		d.putField(h, d.keep(&d.first), d.string())
	}
	return h
}

// timedHash reads a hash whose fields may expire, and gives a plain one if none does.
func (d *decoder) timedHash(kind byte) Collection {
	t := new(hash.Timed)
	switch {
	case d.valkey:
		d.valkeyFields(t)
	case kind == kindTimedHashDraft:
		d.timedFields(t, 1)
	case kind == kindTimedHash:
		d.timedFields(t, d.uint64())
	case kind == kindTimedListpack:
		d.uint64() // the earliest expiry
		fallthrough
	default:
		var digits [2][20]byte
		for p := d.pack(listpack); p.more(); {
			field := p.next().bytes(&digits[0])
			d.putField(&t.Hash, field, p.next().bytes(&digits[1]))
			d.expireField(t, field, uint64(p.nextNumber()))
		}
	}
	if plain := t.Plain(); plain != nil {
		return plain
	}
	return t
}

func (d *decoder) expireField(t *hash.Timed, field []byte, at uint64) {
	if at > hash.LastInstant {
		d.failf("a field's expiry is out of range")
	} else {
		t.SetExpiry(field, int64(at))
	}
}

// timedFields reads fields that each follow their expiry: 0 for none, and 1 for the earliest.
func (d *decoder) timedFields(t *hash.Timed, earliest uint64) {
	for range d.each {
		after, field := d.number(), d.keep(&d.first)
		if d.putField(&t.Hash, field, d.string()); after != 0 {
			d.expireField(t, field, max(earliest+after-1, earliest, after, 1)) // so that no overflow passes
		}
	}
}

// valkeyFields reads fields that are each followed by their expiry, which is -1 for none.
func (d *decoder) valkeyFields(t *hash.Timed) {
	for range d.each {
		field := d.keep(&d.first)
		d.putField(&t.Hash, field, d.string())
		if at := int64(d.uint64()); at != -1 {
			t.SetExpiry(field, max(at, 1))
		}
	}
}

// timedHash writes a kindTimedHash.
func (b *Batch) timedHash(t *hash.Timed) {
	earliest := t.NextExpiry(0)
	b.fixed(uint64(earliest))
	b.count(t.Len())
	for e := range t.All() {
		if at := t.Expiry(e.Field); at != 0 {
			b.number(uint64(at - earliest + 1))
		} else {
			b.number(0)
		}
		b.string(e.Field)
		b.string(e.Value)
	}
}

// A template is the fields that many hashes of a file have in common. Such a hash is stored as its values.
type template [][]byte

// The forms of the template that a hash carries with it.
const (
	templatePacked = 0
	templatePlain  = 1
)

// defineTemplate reads the record that gives a template its number.
func (d *decoder) defineTemplate() {
	id := d.number()
	d.distinct(d.templates[id] == nil, "hash template")
	if d.templates == nil {
		d.templates = map[uint64]template{}
	}
	d.templates[id] = d.template(templatePlain)
}

func (d *decoder) template(form uint64) (fields template) {
	add := func(field []byte) { fields = append(fields, append([]byte(nil), field...)) }
	switch form {
	case templatePacked:
		d.elements(kindHashListpack, add)
	case templatePlain:
		d.elements(kindList, add)
	default:
		d.failf("%d is no form of a hash template", form)
	}
	if len(fields) == 0 {
		d.failf("a hash template is empty")
	}
	return fields
}

func (d *decoder) templateNumbered(id uint64) template {
	if d.templates[id] == nil {
		d.failf("there is no hash template %d", id)
	}
	return d.templates[id]
}

func (d *decoder) templatedHash(kind byte) *hash.Hash {
	var fields template
	switch kind {
	case kindTemplateListpack, kindTemplateValues:
		fields = d.template(d.number())
	case kindNumberedValues:
		fields = d.templateNumbered(d.number())
	}
	if kind == kindTemplateValues || kind == kindNumberedValues {
		return d.fill(fields, d.string)
	}
	p := d.pack(listpack)
	if id := p.nextNumber(); kind == kindNumberedListpack {
		fields = d.templateNumbered(uint64(id))
	}
	var digits [20]byte
	h := d.fill(fields, func() []byte { return p.next().bytes(&digits) })
	p.check(!p.more())
	return h
}

func (d *decoder) fill(fields template, nextValue func() []byte) *hash.Hash {
	h := hash.New()
	for _, field := range fields {
		d.putField(h, field, nextValue())
	}
	return h
}
