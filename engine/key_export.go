package engine

import "github.com/tandemkv/tandem/engine/internal/rdb"

// Export returns what RESTORE needs to make a key elsewhere: its payload, which is nil for a
// missing key, and the milliseconds that it has left, or 0 if it doesn't expire.
func (c *Call) Export(key []byte) (payload []byte, ttl int64) {
	it := c.read(key)
	if it == nil {
		return nil, 0
	}
	payload = rdb.Dump(it.value(), c.engine.CompressSnapshots)
	if it.expireAt != 0 {
		ttl = max(it.expireAt-c.engine.Now().UnixMilli(), 1) // the unit may have waited since its instant
	}
	return payload, ttl
}

// Delete deletes keys for a write command of another package, and makes one DEL its effect.
func (c *Call) Delete(keys [][]byte) {
	effect := [][]byte{word("DEL")}
	for _, key := range keys {
		if it := c.peek(key); it != nil {
			c.db().remove(it)
			c.changed(key, "del")
			effect = append(effect, key)
		}
	}
	if len(effect) > 1 {
		c.effect(effect...)
	}
}
