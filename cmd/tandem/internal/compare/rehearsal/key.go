package rehearsal

import (
	"slices"
	"strconv"
	"strings"
)

// A key is all that a run has to do with one name.
type key struct {
	name    string
	watched bool
	writes  []*Write
	need
	facts
	standIn
}

// facts are what the source has said of a key.
type facts struct {
	replies map[string]Reply // by the read's id
	kind    kind             // empty until it is known
	// misjudged means that a read has found the key to be of another type.
	misjudged bool
	dump      string
	// values has the reply for each field or member that was asked for, which is null if it isn't there.
	values map[string]Reply
	// sample is the members that were drawn from a set.
	sample []string
	// These say how much of a list's ends and of a set was last asked for.
	headDepth, tailDepth, sampleDepth int
}

// id tells one read from another.
func id(read []string) string {
	var text strings.Builder
	text.WriteString(strings.ToLower(read[0]))
	for _, arg := range read[1:] {
		text.WriteString(" " + strconv.Itoa(len(arg)) + ":")
		text.WriteString(arg)
	}
	return text.String()
}

func including(reads [][]string, read []string) (_ [][]string, added bool) {
	same := func(other []string) bool {
		return strings.EqualFold(other[0], read[0]) && slices.Equal(other[1:], read[1:])
	}
	if slices.ContainsFunc(reads, same) {
		return reads, false
	}
	return append(reads, read), true
}

// heard returns the source's reply to a read, or nil.
func (k *key) heard(read ...string) Reply {
	if len(k.replies) == 0 {
		return nil
	}
	return k.replies[id(read)]
}

// kindOf is the type that a read is for, if it is one that facts are taken from.
func kindOf(read []string) kind {
	switch strings.ToLower(read[0]) {
	case "get":
		return stringKind
	case "hlen", "hget", "hmget":
		return hashKind
	case "llen":
		return listKind
	case "scard", "sismember", "smismember":
		return setKind
	case "zcard", "zcount", "zscore", "zmscore":
		return zsetKind
	case "xlen":
		return streamKind
	}
	return ""
}

// length returns the read that counts a collection's elements, or nil for a type that can exist without any.
func (k *key) length(t kind) []string {
	for _, name := range []string{"hlen", "llen", "scard", "zcard"} {
		if read := []string{name, k.name}; kindOf(read) == t {
			return read
		}
	}
	return nil
}

// learn keeps what a reply says of the key, whoever asked.
func (k *key) learn(read []string, reply Reply) {
	if k.replies == nil {
		k.replies, k.values = map[string]Reply{}, map[string]Reply{}
	}
	k.replies[id(read)] = reply
	if reply.Failed() {
		k.misjudged = k.misjudged || strings.HasPrefix(reply.Text(), "WRONGTYPE")
		return
	}
	name := strings.ToLower(read[0])
	switch name {
	case "type":
		k.kind = kind(reply.Text())
	case "get", "hlen", "llen", "scard", "zcard":
		if k.kind = kindOf(read); reply.Null() || name != "get" && reply.Int() == 0 {
			k.kind = missing
		}
	case "hget", "zscore", "sismember":
		k.learnMember(read, read[2], reply)
	case "hmget", "zmscore", "smismember":
		for i, item := range reply.Items() {
			k.learnMember(read, read[2+i], item)
		}
	}
}

func (k *key) learnMember(read []string, member string, value Reply) {
	if kindOf(read) == setKind && value.Int() == 0 {
		value = Reply(null)
	}
	if k.values[member] = value; !value.Null() {
		k.kind = kindOf(read)
	}
}

// answered takes the reply to one of the key's own questions.
func (k *key) answered(read []string, reply Reply) error {
	k.stale = true
	k.learn(read, reply)
	switch name := read[0]; {
	case name == "dump" && reply.Null(), name == "xinfo" && reply.Failed() && strings.Contains(reply.Text(), "no such key"):
		k.kind = missing
	case reply.Failed():
		if !strings.HasPrefix(reply.Text(), "WRONGTYPE") {
			return Obstacle("the loop needs " + strings.ToUpper(name) + ", to which the server says: " + reply.Text())
		}
	case name == "dump":
		k.dump = reply.Text()
	case name == "srandmember":
		k.sample = append(k.sample, reply.texts()...)
	}
	return nil
}

// presumed is the key's type, or else the one type that the script takes it for. Most keys then need no TYPE.
func (k *key) presumed() kind {
	if k.kind == "" && len(k.kinds) == 1 && !k.misjudged {
		return k.kinds[0]
	}
	return k.kind
}

// copies reports whether the stand-in comes from DUMP.
func (k *key) copies() bool { return k.dump != "" || k.whole && k.kind != stringKind }

// inParts reports whether the stand-in holds parts of the real contents. Otherwise only its type counts.
func (k *key) inParts() bool { return k.whole || slices.Contains(k.kinds, k.presumed()) }

// questions returns the reads that the stand-in still needs. If there are any, the length
// and the expiry go with them, which spares a round trip when the script gets to those.
func (k *key) questions() (reads [][]string) {
	if !k.wanted || k.kind == missing {
		return nil
	}
	ask := func(read ...string) {
		if read != nil && k.heard(read...) == nil {
			reads, _ = including(reads, read)
		}
	}
	switch t := k.presumed(); {
	case k.copies():
		ask("dump", k.name)
	case k.inParts():
		if k.askForParts(t, ask); k.existence || len(reads) > 0 {
			ask(k.length(t)...)
		}
	case t == "" && (k.existence || len(k.kinds) > 0):
		ask("type", k.name)
	}
	if k.expiry != "" {
		ask(k.expiry, k.name)
	} else if len(reads) > 0 {
		ask("pttl", k.name)
	}
	return reads
}

// deepen raises how many elements are asked for. A loop that keeps reaching further doubles it.
func (k *key) deepen(depth *int, needed int) {
	if needed > *depth {
		*depth, k.stale = max(needed, 2**depth), true
	}
}

func (k *key) askForParts(t kind, ask func(...string)) {
	switch t {
	case stringKind:
		ask("get", k.name)
	case hashKind:
		ask(k.memberQuestion("hget", "hmget")...)
	case setKind:
		ask(k.memberQuestion("sismember", "smismember")...)
		if k.drawn > k.sampleDepth {
			k.deepen(&k.sampleDepth, k.drawn)
			// The script's own reads of this kind are never kept, so this one is always sent.
			ask("srandmember", k.name, strconv.Itoa(k.sampleDepth))
		}
	case listKind:
		if n := k.heard("llen", k.name); n == nil || n.Int() > int64(k.headDepth+k.tailDepth) {
			k.deepen(&k.headDepth, k.head)
			k.deepen(&k.tailDepth, k.tail)
		}
		ask(k.headQuestion()...)
		ask(k.tailQuestion()...)
	case zsetKind:
		ask(k.memberQuestion("zscore", "zmscore")...)
		k.askForWindows(ask)
	case streamKind:
		ask("xinfo", "stream", k.name)
	}
	for _, read := range k.counts {
		if kindOf(read) == t {
			ask(read...)
		}
	}
}

func (k *key) memberQuestion(one, several string) []string {
	unknown := slices.DeleteFunc(slices.Clone(k.members), func(member string) bool { return k.values[member] != nil })
	switch len(unknown) {
	case 0:
		return nil
	case 1:
		return []string{one, k.name, unknown[0]}
	}
	return append([]string{several, k.name}, unknown...)
}

func (k *key) headQuestion() []string {
	if k.headDepth == 0 {
		return nil
	}
	return []string{"lrange", k.name, "0", strconv.Itoa(k.headDepth - 1)}
}

func (k *key) tailQuestion() []string {
	if k.tailDepth == 0 {
		return nil
	}
	return []string{"lrange", k.name, strconv.Itoa(-k.tailDepth), "-1"}
}
