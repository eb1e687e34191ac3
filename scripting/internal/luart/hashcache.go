package luart

import "github.com/tandemkv/tandem/scripting/internal/layout"

const hashCacheBits = 12

// A hashCache remembers the hashes of the strings that a run has used as keys. Lua's hash takes a
// nanosecond for each byte, and a lua.LString has no room to keep it.
type hashCache struct {
	entries *[1 << hashCacheBits]cachedHash // by the address of the text
	used    []uint16
}

type cachedHash struct {
	text string
	hash uint32
}

// of is HashString(s).
func (c *hashCache) of(s string) uint32 {
	const quickToHash = 6
	if len(s) <= quickToHash || len(s) > longKey {
		return HashString(s)
	}
	if c.entries == nil {
		c.entries = new([1 << hashCacheBits]cachedHash)
	}
	address := layout.TextAddress(s)
	i := uint64(address) * 0x9e3779b97f4a7c15 >> (64 - hashCacheBits)
	e := &c.entries[i]
	if layout.TextAddress(e.text) != address || len(e.text) != len(s) {
		if e.text == "" {
			c.used = append(c.used, uint16(i))
		}
		e.text, e.hash = s, HashString(s)
	}
	return e.hash
}

// forget ends a run, after which the same addresses may hold other texts.
func (c *hashCache) forget() {
	for _, i := range c.used {
		c.entries[i].text = ""
	}
	c.used = c.used[:0]
}
