package catalog

import (
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
)

// A keyUse gives Redis's flags for the keys that need some access, in the commands that it lists, or else in all.
type keyUse struct {
	access          engine.Access
	flags, commands string
}

// keyUses tells apart ways of writing that mean the same to Tandem and to ACLs. The first that fits counts.
func keyUses() []keyUse {
	const reads, writes = engine.Reads, engine.Writes
	return []keyUse{
		{0, "RO", ""},

		{reads, "RW access", "pfcount pfdebug"},
		{reads, "RO access", ""},

		{writes, "RM delete", "del delex unlink"},
		{writes, "OW insert", "msetnx renamenx setnx"},
		{writes, "OW update", `bitop copy georadius georadiusbymember geosearchstore mset msetex psetex rename restore restore-asking
			sdiffstore set setex sinterstore sort sunionstore zdiffstore zinterstore zrangestore zunionstore`},
		{writes, "RW insert", `append blmove brpoplpush hsetnx linsert lmove lpush lpushx pfadd rpoplpush rpush rpushx sadd smove
			xgroup|create xgroup|createconsumer`},
		{writes, "RW delete", `hdel lrem ltrim srem xautoclaim xdel xdelex xgroup|delconsumer xgroup|destroy xtrim
			zrem zremrangebylex zremrangebyrank zremrangebyscore`},
		{writes, "RW update delete", "xackdel"},
		{writes, "RW update", ""},

		{reads | writes, "RW access insert", "pfmerge"},
		{reads | writes, "RW access delete", `blmove blmpop blpop brpop brpoplpush bzmpop bzpopmax bzpopmin delex delifeq getdel hgetdel
			lmove lmpop lpop migrate rename renamenx rpop rpoplpush smove spop zmpop zpopmax zpopmin`},
		{reads | writes, "RW access update", ""},
	}
}

func keyFlags(cmd *engine.Command, access engine.Access) []string {
	for _, use := range keyUses() {
		if use.access == access && (use.commands == "" || slices.Contains(strings.Fields(use.commands), cmd.Name)) {
			return strings.Fields(use.flags)
		}
	}
	return nil
}
