package rehearsal

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// A kind is a type of key, as TYPE names it.
type kind string

const (
	missing    kind = "none"
	stringKind kind = "string"
	hashKind   kind = "hash"
	listKind   kind = "list"
	setKind    kind = "set"
	zsetKind   kind = "zset"
	streamKind kind = "stream"
)

// deepest is how far into a collection a command may reach before the key is copied instead.
const deepest = 1 << 20

// A need is the part of a key, as it was before the script, that decides the replies so far. It only grows.
type need struct {
	wanted bool
	// replaced means that a write has made the old contents irrelevant to all that follows.
	replaced bool
	// kinds are the types that commands take the key for.
	kinds []kind

	whole, existence bool
	// expiry is the command that gives the key's expiry, if that matters.
	expiry string
	// members are fields of a hash, or members of a set or a sorted set.
	members []string
	// counts are reads whose reply is a number of elements.
	counts [][]string
	// head and tail are how many items of a list's ends can be reached, and drawn how many of a set's members.
	head, tail, drawn int
	// windows are ranges of a sorted set, and reach is how many members can be taken from the limited ones.
	windows []*window
	reach   int
	// trimmed means that a stream loses entries, which only a whole copy can count.
	trimmed bool
}

// A use is one key's part in one command.
type use struct {
	name, group string
	args        []string
	position    int  // among the command's keys
	seen        bool // the script sees the reply
}

// require adds what a command needs of the key. Whatever has no rule here gets a whole copy.
func (k *key) require(u use) {
	k.wanted = true
	if k.replaced {
		return
	}
	known := false
	switch u.group {
	case "generic":
		known = k.requireGeneric(u)
	case "string", "bitmap", "hyperloglog":
		known = k.requireString(u)
	case "hash":
		known = k.takeFor(hashKind) && k.requireHash(u)
	case "set":
		known = k.takeFor(setKind) && k.requireSet(u)
	case "list":
		known = k.takeFor(listKind) && k.requireList(u)
	case "sorted-set":
		known = k.takeFor(zsetKind) && k.requireSorted(u)
	case "stream":
		known = k.takeFor(streamKind) && k.requireStream(u)
	}
	// Among a few drawn members, the named ones would come up too often.
	if !known || k.drawn > 0 && len(k.members) > 0 {
		k.set(&k.whole)
	}
}

// set raises a flag of the need, and reports true so that a rule can end with it.
func (k *key) set(flag *bool) bool {
	k.stale = k.stale || !*flag
	*flag = true
	return true
}

func (k *key) takeFor(t kind) bool {
	if !slices.Contains(k.kinds, t) {
		k.kinds, k.stale = append(k.kinds, t), true
	}
	if len(k.kinds) > 1 {
		k.set(&k.existence) // the later type's commands work only once the key has gone
	}
	return true
}

func (k *key) expiring(command string) bool {
	if k.expiry != command && k.expiry != "pexpiretime" {
		k.expiry, k.stale = command, true
	}
	return k.set(&k.existence)
}

// naming adds every step-th argument from the first on as a member.
func (k *key) naming(args []string, step int) bool {
	for i := 0; i < len(args); i += step {
		if !slices.Contains(k.members, args[i]) {
			k.members, k.stale = append(k.members, args[i]), true
		}
	}
	return true
}

func (k *key) count(read []string) bool {
	if counts, added := including(k.counts, read); added {
		k.counts, k.stale = counts, true
	}
	return k.set(&k.existence)
}

func (k *key) requireGeneric(u use) bool {
	switch u.name {
	case "del", "unlink":
		k.replaced = true
		return !u.seen || k.set(&k.existence)
	case "exists", "type", "touch":
		return k.set(&k.existence)
	case "ttl", "pttl", "persist":
		return k.expiring("pttl")
	case "expiretime", "pexpiretime":
		return k.expiring("pexpiretime")
	case "expire", "pexpire":
		return k.set(&k.existence) && (len(u.args) == 3 || k.expiring("pttl"))
	case "expireat", "pexpireat":
		return k.set(&k.existence) && (len(u.args) == 3 || k.expiring("pexpiretime"))
	}
	return false
}

func (k *key) requireString(u use) bool {
	if k.replaced = overwrites(u); k.replaced {
		return true
	}
	if u.name == "getex" || u.name == "increx" {
		k.expiring("pttl")
	}
	return k.takeFor(stringKind)
}

// overwrites reports whether a command is sure to store a value and an expiry, whatever was there.
func overwrites(u use) bool {
	switch u.name {
	case "mset":
		return len(u.args)%2 == 1
	case "setex", "psetex":
		return positive(u.args[2])
	case "set":
		return len(u.args) == 3 || len(u.args) == 5 && positive(u.args[4]) &&
			slices.ContainsFunc([]string{"ex", "px", "exat", "pxat"}, is(u.args[3]))
	}
	return false
}

// positive reports whether text is a time that no command refuses.
func positive(text string) bool {
	n, ok := integer(text)
	return ok && n > 0 && n < math.MaxInt64/4000
}

// integer reads a number as commands do, in its one spelling.
func integer(text string) (int64, bool) {
	n, err := strconv.ParseInt(text, 10, 64)
	return n, err == nil && strconv.FormatInt(n, 10) == text
}

// index reads a position or a count that is near enough to an end.
func index(text string) (int, bool) {
	n, ok := integer(text)
	return int(n), ok && -deepest < n && n < deepest
}

// popCount reads the count of a pop that has one key and no other option.
func popCount(args []string) (int, bool) {
	if len(args) == 2 {
		return 1, true
	}
	n, ok := integer(args[2])
	if !ok || n < 0 || len(args) > 3 {
		return 0, false
	}
	return int(min(n, math.MaxInt32-1)), true
}

// multiPop reads the side and the count of LMPOP, ZMPOP and their blocking forms.
func multiPop(u use) (side string, count int, ok bool) {
	rest := u.args[1:]
	if strings.HasPrefix(u.name, "b") {
		rest = rest[1:]
	}
	keys, _ := index(rest[0])
	if rest = rest[min(1+keys, len(rest)):]; len(rest) == 3 {
		count, ok = index(rest[2])
		return strings.ToLower(rest[0]), count, ok && count > 0
	} else if len(rest) == 1 {
		return strings.ToLower(rest[0]), 1, true
	}
	return "", 0, false
}

func (k *key) requireHash(u use) bool {
	switch u.name {
	case "hget", "hmget", "hdel", "hexists", "hstrlen":
		return k.naming(u.args[2:], 1)
	case "hset", "hmset", "hsetnx", "hincrby", "hincrbyfloat":
		return k.naming(u.args[2:], 2)
	case "hlen":
		return k.count(u.args)
	}
	return false
}

func (k *key) requireSet(u use) bool {
	switch u.name {
	case "sadd", "srem", "sismember", "smismember":
		return k.naming(u.args[2:], 1)
	case "smove":
		return k.naming(u.args[3:], 1) && (u.position > 0 || k.set(&k.existence))
	case "scard":
		return k.count(u.args)
	case "spop":
		count, ok := popCount(u.args)
		k.drawn += count
		return ok && k.set(&k.existence)
	}
	return false
}

func (k *key) requireList(u use) bool {
	k.count([]string{"llen", k.name})
	take := func(side string, n int) bool {
		if strings.HasPrefix(strings.ToLower(side), "l") {
			k.head += n
		} else {
			k.tail += n
		}
		return true
	}
	reach := func(text string) bool {
		i, ok := index(text)
		return ok && (i >= 0 && take("left", i+1) || take("right", -i))
	}
	switch name := strings.TrimPrefix(u.name, "b"); name {
	case "llen", "lpush", "rpush", "lpushx", "rpushx":
		return true
	case "lpop", "rpop":
		if name != u.name {
			return take(name, 1)
		}
		count, ok := popCount(u.args)
		return ok && take(name, count)
	case "lmpop":
		side, count, ok := multiPop(u)
		return ok && take(side, count)
	case "rpoplpush":
		return u.position > 0 || take("right", 1)
	case "lmove":
		return u.position > 0 || take(u.args[3], 1)
	case "lindex", "lset":
		return reach(u.args[2])
	case "ltrim":
		return reach(u.args[2]) && reach(u.args[3])
	case "lrange":
		fromTail := strings.HasPrefix(u.args[2], "-")
		return fromTail == strings.HasPrefix(u.args[3], "-") && reach(u.args[2]) && reach(u.args[3])
	}
	return false
}

func (k *key) requireStream(u use) bool {
	switch u.name {
	case "xadd":
		options := u.args[2:IDPosition(u.args)]
		k.trimmed = k.trimmed || slices.ContainsFunc(options, is("maxlen")) || slices.ContainsFunc(options, is("minid"))
		return true
	case "xtrim", "xdel":
		k.trimmed = true
		return !u.seen
	case "xlen":
		return !k.trimmed && k.count(u.args)
	}
	return false
}
