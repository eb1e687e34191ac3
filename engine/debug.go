package engine

import (
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/list"
	"github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// debugCommand declares DEBUG with the subcommands that see keys as they are stored, expired or not.
// Every subcommand must have the Admin flag: that is how the gate knows to look at enable-debug-command.
func debugCommand() []Command {
	const flags = Admin | NoScript | Loading | Stale
	return []Command{{Name: "debug", Arity: -2, Flags: flags, Summary: "Helps to test the server.", Subcommands: []Command{
		{Name: "object", Arity: 3, Flags: flags, Run: debugObject,
			Syntax: "key", Summary: "Describes a stored key, even one that has expired."},
		{Name: "digest", Arity: 2, Flags: flags, Run: debugDigest,
			Summary: "Returns a checksum of all data, the same as Redis gives for it."},
		{Name: "digest-value", Arity: -2, Flags: flags, Run: debugDigestValue,
			Syntax: "[key [key ...]]", Summary: "Returns a checksum of each key's value."},
	}}}
}

func debugObject(c *Call) error {
	it := c.db().get(text.String(c.Args[2]))
	if it == nil {
		return errNoSuchKey
	}
	c.Reply.Status(fmt.Sprintf("Value refcount:1 encoding:%s memory:%d lru_seconds_idle:%d", it.encoding(), it.size(), it.access.idle(c.now())))
	return nil
}

func debugDigest(c *Call) error {
	var all digest
	for _, db := range c.engine.dbs {
		if db.items.Len() > 0 {
			all.chainNumber(db.index)
		}
		for it := range db.items.all() {
			entry := chained(text.Bytes(it.Key()))
			entry.addValue(it)
			all.include(entry[:])
		}
	}
	c.Reply.Status(hex.EncodeToString(all[:]))
	return nil
}

func debugDigestValue(c *Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, key := range c.Args[2:] {
		var d digest
		if it := c.db().get(text.String(key)); it != nil {
			d.addValue(it)
		}
		c.Reply.Status(hex.EncodeToString(d[:]))
	}
	return nil
}

// A digest is Redis's checksum of data, so that a copy can be checked across the two servers.
type digest [sha1.Size]byte

// include adds a part whose place among the others doesn't matter.
func (d *digest) include(part []byte) {
	sum := sha1.Sum(part)
	subtle.XORBytes(d[:], d[:], sum[:])
}

// chain adds parts whose order matters.
func (d *digest) chain(parts ...[]byte) {
	for _, part := range parts {
		d.include(part)
		*d = sha1.Sum(d[:])
	}
}

func (d *digest) chainNumber(n int) { d.chain(binary.BigEndian.AppendUint32(nil, uint32(n))) }

func chained(parts ...[]byte) *digest {
	d := new(digest)
	d.chain(parts...)
	return d
}

func (d *digest) addValue(it *item) {
	d.chainNumber(slices.Index([]string{"string", "list", "set", "zset", "hash", "module", "stream"}, it.typeName()))
	if it.isString() {
		d.chain(it.bytes())
	} else {
		d.addElements(it.collection())
	}
	if it.expireAt != 0 {
		d.include([]byte("!!expire!!"))
	}
}

func (d *digest) addElements(value collection) {
	switch value := value.(type) {
	case *list.List:
		for element := range value.All() {
			d.chain(element)
		}
	case *set.Set:
		for member := range value.All() {
			d.include(text.Bytes(member))
		}
	case *zset.Set:
		for entry := range value.All() {
			d.include(chained(text.Bytes(entry.Member), AppendDouble(nil, entry.Score))[:])
		}
	case *hash.Hash:
		for entry := range value.All() {
			d.include(chained(entry.Field, entry.Value)[:])
		}
	case *hash.Timed:
		for entry := range value.All() {
			pair := chained(entry.Field, entry.Value)
			if value.Expiry(entry.Field) != 0 {
				pair.include([]byte("!!hexpire!!"))
			}
			d.include(pair[:])
		}
	case *stream.Stream:
		for entry := range value.All() {
			d.chain(fmt.Appendf(nil, "%d.%d", entry.ID.Ms, entry.ID.Seq))
			for name, content := range entry.All() {
				d.chain(name, content)
			}
		}
	}
}
