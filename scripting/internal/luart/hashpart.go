package luart

import (
	"math"

	lua "github.com/yuin/gopher-lua"
	"github.com/zeebo/xxh3"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// A hashPart is a scatter table with chains inside its own slots (Brent's
// variation): a key that isn't in its home slot makes way for one whose home
// that is. A removed entry keeps its key, so that a traversal can go on from
// it. The lookup methods accept a nil hashPart, which has no slots.
type hashPart struct {
	// self is the backing array of the table's key list, which is how a table
	// points at its hash part.
	self     [1]lua.LValue
	nodes    []node // a power of two of them
	free     int32  // no slot from here on is unused
	readOnly bool
}

type node struct {
	key, value lua.LValue // Go's nil in an unused slot
	hash       uint32
	next       int32 // 1 + the index of the next node of the chain, or 0
}

func (h *hashPart) String() string       { return "hash part" }
func (h *hashPart) Type() lua.LValueType { return lua.LTUserData }

func (n *node) live() bool { return n.key != nil && !IsNil(n.value) }

func (n *node) valueOrNil() lua.LValue {
	if n == nil {
		return lua.LNil
	}
	return n.value
}

func newHashPart(r *Runtime, entries int) *hashPart {
	size := ListSize(entries)
	if size <= spareNodes {
		if spare := r.spares.parts.lend(r.spares.lending); spare != nil {
			r.Reserve(hashPartSize + size*nodeSize)
			spare.nodes, spare.free = spare.slots[:size], int32(size)
			return &spare.hashPart
		}
	}
	if size > 1 {
		r.Reserve(hashPartSize)
		return &hashPart{nodes: r.spares.nodes.allocate(r, size, nodeSize), free: int32(size)}
	}
	r.Reserve(hashPartSize + nodeSize)
	// Every status reply is a table with one field.
	single := new(struct {
		hashPart
		slots [1]node
	})
	single.nodes, single.free = single.slots[:], 1
	return &single.hashPart
}

func attach(t *lua.LTable, h *hashPart) {
	if h == nil {
		layout.TableOf(t).Keys = nil
		return
	}
	h.self[0] = h
	layout.TableOf(t).Keys = h.self[:]
}

// HasHashPart is false for a table that can only be a list.
func HasHashPart(t *lua.LTable) bool { return len(layout.TableOf(t).Keys) > 0 }

func hashOf(t *lua.LTable) *hashPart {
	if !HasHashPart(t) {
		return nil
	}
	return layout.TableOf(t).Keys[0].(*hashPart)
}

func nodesOf(t *lua.LTable) []node {
	if h := hashOf(t); h != nil {
		return h.nodes
	}
	return nil
}

// longKey is the length beyond which a key's hash is no longer Lua's. Lua
// hashes a string once; here it may be hashed at every use, and must be quick.
const longKey = 1024

// HashString is the hash that places a string key.
func HashString(s string) uint32 {
	if len(s) > longKey {
		return uint32(xxh3.HashString(s))
	}
	h := uint32(len(s))
	for i := len(s) - 1; i >= 0; i-- {
		h ^= h<<5 + h>>2 + uint32(s[i])
	}
	return h
}

func hashNumber(n float64) uint32 {
	if n == 0 {
		return 0
	}
	b := math.Float64bits(n)
	return uint32(b) + uint32(b>>32)
}

func hashValue(key lua.LValue) uint32 {
	switch k := key.(type) {
	case lua.LString:
		return HashString(string(k))
	case lua.LNumber:
		return hashNumber(float64(k))
	case lua.LBool:
		if k {
			return 1
		}
		return 0
	}
	return uint32(layout.Address(key))
}

// home is the slot where the chain for a key starts.
func (h *hashPart) home(key lua.LValue, hash uint32) *node {
	switch key.(type) {
	case lua.LString, lua.LBool:
		return &h.nodes[hash&uint32(len(h.nodes)-1)]
	}
	return h.oddHome(hash)
}

// oddHome divides by an odd number, for hashes whose low bits are mostly zero.
func (h *hashPart) oddHome(hash uint32) *node { return &h.nodes[hash%(uint32(len(h.nodes)-1)|1)] }

func (h *hashPart) after(n *node) *node {
	if n.next == 0 {
		return nil
	}
	return &h.nodes[n.next-1]
}

func (h *hashPart) indexOf(n *node) int { return layout.IndexOf(h.nodes, n) }

func (h *hashPart) find(key lua.LValue) *node {
	if h == nil {
		return nil
	}
	return h.findHashed(key, hashValue(key))
}

func (h *hashPart) findHashed(key lua.LValue, hash uint32) *node {
	if h == nil {
		return nil
	}
	if s, ok := key.(lua.LString); ok {
		return h.findString(string(s), hash)
	}
	n := h.home(key, hash)
	for n != nil && (n.hash != hash || n.key != key) {
		n = h.after(n)
	}
	return n
}

func (h *hashPart) findString(key string, hash uint32) *node {
	if h == nil {
		return nil
	}
	for n := &h.nodes[hash&uint32(len(h.nodes)-1)]; n != nil; n = h.after(n) {
		if n.hash == hash {
			if s, ok := n.key.(lua.LString); ok && string(s) == key {
				return n
			}
		}
	}
	return nil
}

func (h *hashPart) findNumber(key float64) *node {
	if h == nil {
		return nil
	}
	hash := hashNumber(key)
	for n := h.oddHome(hash); n != nil; n = h.after(n) {
		if n.hash == hash {
			if x, ok := n.key.(lua.LNumber); ok && float64(x) == key {
				return n
			}
		}
	}
	return nil
}

// insert adds a key that h doesn't have and gives the place of its value, or
// nil if h is full.
func (h *hashPart) insert(key lua.LValue, hash uint32) *lua.LValue {
	if h == nil {
		return nil
	}
	n := h.home(key, hash)
	if n.live() {
		if n = h.makeRoom(n); n == nil {
			return nil
		}
	}
	n.key, n.hash, n.value = key, hash, lua.LNil
	return &n.value
}

// makeRoom finds a node for a new key whose home is taken.
func (h *hashPart) makeRoom(home *node) *node {
	for h.free > 0 && h.nodes[h.free-1].key != nil {
		h.free--
	}
	if h.free == 0 {
		return nil
	}
	spare, spareLink := &h.nodes[h.free-1], h.free
	h.free--

	previous := h.home(home.key, home.hash)
	if previous == home {
		spare.next, home.next = home.next, spareLink
		return spare
	}
	for h.after(previous) != home {
		previous = h.after(previous)
	}
	*spare, previous.next, home.next = *home, spareLink, 0
	return home
}
