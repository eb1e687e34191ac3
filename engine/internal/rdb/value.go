package rdb

import (
	"math"

	"github.com/tandemkv/tandem/engine/internal/list"
	"github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// An Unsupported error names sound data that Tandem can't hold.
type Unsupported string

func (u Unsupported) Error() string { return string(u) + " is not supported" }

// value reads a value of the given kind. A string is good until the next read.
func (d *decoder) value(kind byte) Value {
	switch {
	case d.annotated:
		d.fail(Unsupported("a key with a module's metadata"))
	case kind == kindString:
		return Value{String: d.string()}
	case !d.valkey || kind <= kindValkeyTimedHash:
		return Value{Collection: d.collection(kind)}
	case kind == kindPathHash:
		d.fail(Unsupported("a path hash (PHSET)"))
	}
	d.failf("%d is no type of value", kind)
	return Value{}
}

// vacant reports whether v is a collection that can't be stored for lack of elements.
func (v Value) vacant() bool {
	return v.Collection != nil && v.Collection.Len() == 0 && v.Collection.Type() != "stream"
}

func (d *decoder) collection(kind byte) Collection {
	switch kind {
	case kindList, kindListZiplist, kindListOfZiplists, kindListOfListpacks:
		return d.list(kind)
	case kindSet, kindIntset, kindSetListpack:
		return d.set(kind)
	case kindZSet, kindZSetText, kindZSetZiplist, kindZSetListpack:
		return d.zset(kind)
	case kindHash, kindHashZipmap, kindHashZiplist, kindHashListpack:
		return d.hash(kind)
	case kindTimedHash, kindTimedListpack, kindTimedHashDraft, kindTimedListpackDraft:
		return d.timedHash(kind)
	case kindTemplateListpack, kindNumberedListpack, kindTemplateValues, kindNumberedValues:
		return d.templatedHash(kind)
	case kindStream1, kindStream2, kindStream3, kindStream4, kindStream5:
		return d.stream(kind)
	case kindModule, kindModuleDraft:
		d.fail(d.moduleData())
	case kindArray:
		d.fail(Unsupported("an array (ARSET)"))
	case kindBitmap:
		d.fail(Unsupported("a compressed bitmap (BITCONVERT)"))
	case kindTimedSet, kindTimedSetListpack:
		d.fail(Unsupported("a set whose members expire (SEXPIRE)"))
	case kindRateLimit:
		d.fail(Unsupported("a rate limiter (GCRA)"))
	}
	d.failf("%d is no type of value", kind)
	return nil
}

func layoutOf(kind byte) layout {
	switch kind {
	case kindIntset:
		return intset
	case kindHashZipmap:
		return zipmap
	case kindListZiplist, kindListOfZiplists, kindZSetZiplist, kindHashZiplist:
		return ziplist
	}
	return listpack
}

// elements reads a count of strings, or one packed string, and adds each element.
func (d *decoder) elements(kind byte, add func([]byte)) {
	if kind == kindList || kind == kindSet {
		for range d.each {
			add(d.string())
		}
		return
	}
	var digits [20]byte
	for p := d.pack(layoutOf(kind)); p.more(); {
		add(p.next().bytes(&digits))
	}
}

// packedPairs reads one packed string, and adds its elements two at a time.
func (d *decoder) packedPairs(kind byte, add func(a, b []byte)) {
	var digits [2][20]byte
	for p := d.pack(layoutOf(kind)); p.more(); {
		add(p.next().bytes(&digits[0]), p.next().bytes(&digits[1]))
	}
}

func (d *decoder) distinct(added bool, what string) {
	if !added {
		d.failf("a %s comes twice", what)
	}
}

// The forms of a node in a list of listpacks.
const (
	nodePlain  = 1
	nodePacked = 2
)

func (d *decoder) list(kind byte) *list.List {
	l := list.New()
	push := func(element []byte) { l.Push(list.Tail, element) }
	if kind == kindList || kind == kindListZiplist {
		d.elements(kind, push)
		return l
	}
	for range d.each {
		form := uint64(nodePacked)
		if kind == kindListOfListpacks {
			form = d.number()
		}
		switch form {
		case nodePlain:
			push(d.string())
		case nodePacked:
			d.elements(kind, push)
		default:
			d.failf("%d is no form of a list's node", form)
		}
	}
	return l
}

func (d *decoder) set(kind byte) *set.Set {
	s := set.New()
	d.elements(kind, func(member []byte) { d.distinct(s.Add(text.String(member)), "set's member") })
	return s
}

func (d *decoder) zset(kind byte) *zset.Set {
	s := zset.New()
	// A set drops the sign of a zero while it is compact, so these wait until its size is known.
	var negativeZeros []string
	put := func(member []byte, score float64) {
		switch {
		case math.IsNaN(score):
			d.failf("a score is not a number")
		case score == 0 && math.Signbit(score):
			negativeZeros = append(negativeZeros, string(member))
			score = 1
			fallthrough
		default:
			d.distinct(s.Put(text.String(member), score), "sorted set's member")
		}
	}
	if kind == kindZSet || kind == kindZSetText {
		for range d.each {
			put(d.keep(&d.first), d.score(kind))
		}
	} else {
		d.packedPairs(kind, func(member, score []byte) { put(member, parseScore(score)) })
	}
	for _, member := range negativeZeros {
		s.Put(member, math.Copysign(0, -1))
	}
	return s
}

// A score in text is led by its length, or is one of these bytes.
const (
	scoreNaN           = 253
	scoreInfinity      = 254
	scoreMinusInfinity = 255
)

func (d *decoder) score(kind byte) float64 {
	if kind == kindZSet {
		return math.Float64frombits(d.uint64())
	}
	switch length := d.byte(); length {
	case scoreNaN:
		return math.NaN()
	case scoreInfinity:
		return math.Inf(1)
	case scoreMinusInfinity:
		return math.Inf(-1)
	default:
		return parseScore(d.fixed(int(length)))
	}
}

func parseScore(s []byte) float64 {
	if score, ok := text.ParseFloat(s); ok {
		return score
	}
	return math.NaN()
}
