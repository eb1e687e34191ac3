package rehearsal

import (
	"slices"
	"strconv"
)

// filler stands for the elements that a stand-in lacks, and so keeps it from running empty.
// No command can reach it: whatever could has its part fetched first.
const filler = "\x00tandem: the rest of the key\x00"

// A standIn is a key's likeness in the private engine.
type standIn struct {
	// staged is set while the engine has it, and stale once it is no longer enough.
	staged, stale bool
	// partial means that it lacks elements. No write touches those, so
	// each count is short by a fixed number, which is in lacking.
	partial bool
	lacking map[string]int64
}

// unseen returns what must be added to a count from the stand-in.
func (k *key) unseen(read []string) int64 {
	if !k.partial {
		return 0
	}
	return k.lacking[id(read)]
}

// settle notices that a write has taken the lacking elements away.
func (k *key) settle(s *stage) {
	if k.partial && k.presumed() == listKind {
		k.partial = !s.run("lpos", k.name, filler).Null()
	} else if k.partial {
		k.partial = s.run("exists", k.name).Int() == 1
	}
}

// build makes the stand-in, as the key was before the script.
func (k *key) build(s *stage) error {
	k.standIn = standIn{staged: true}
	commands, err := k.recipe()
	if err != nil {
		return err
	}
	if at := k.heard("pexpiretime", k.name); at != nil && at.Int() > 0 {
		commands = append(commands, []string{"pexpireat", k.name, strconv.FormatInt(max(at.Int(), s.now.UnixMilli()+1), 10)})
	} else if left := k.heard("pttl", k.name); left != nil && !left.Failed() && left.Int() >= 0 {
		commands = append(commands, []string{"pexpire", k.name, strconv.FormatInt(max(left.Int(), 1), 10)})
	}
	for _, command := range commands {
		if reply := s.run(command...); reply.Failed() && k.copies() {
			return Obstacle("Tandem can't take in the server's copy of a key: " + reply.Text())
		} else if reply.Failed() {
			return ErrTorn
		}
	}
	for _, read := range k.counts {
		if there := k.heard(read...); k.partial && kindOf(read) == k.presumed() {
			if k.lacking == nil {
				k.lacking = map[string]int64{}
			}
			k.lacking[id(read)] = there.Int() - s.run(read...).Int()
		}
	}
	return nil
}

// recipe returns the commands that make the stand-in's contents.
func (k *key) recipe() ([][]string, error) {
	t := k.presumed()
	switch {
	case t == missing:
		return nil, nil
	case k.copies():
		return [][]string{{"restore", k.name, "0", k.dump}}, nil
	case t == "":
		return nil, nil // the first write replaces it
	case !k.inParts():
		return k.placeholder(t)
	case t == stringKind:
		value := k.heard("get", k.name)
		if value.Failed() {
			return nil, ErrTorn
		}
		return [][]string{{"set", k.name, value.Text()}}, nil
	case t == streamKind:
		return k.stream()
	case t == listKind:
		return k.list()
	}
	return k.collection(t)
}

// placeholder is for a key of which only the type matters.
func (k *key) placeholder(t kind) ([][]string, error) {
	switch t {
	case stringKind:
		return [][]string{{"set", k.name, filler}}, nil
	case hashKind:
		return [][]string{{"hset", k.name, filler, ""}}, nil
	case listKind:
		return [][]string{{"rpush", k.name, filler}}, nil
	case setKind:
		return [][]string{{"sadd", k.name, filler}}, nil
	case zsetKind:
		return [][]string{{"zadd", k.name, "0", filler}}, nil
	case streamKind:
		return [][]string{{"xadd", k.name, "0-1", filler, ""}}, nil
	}
	return nil, Obstacle("a reply depends on a key of the type " + string(t) + ", which Tandem doesn't have")
}

// stream makes an empty stream with the real one's last id.
func (k *key) stream() ([][]string, error) {
	info := k.heard("xinfo", "stream", k.name).texts()
	i := slices.Index(info, "last-generated-id")
	if i < 0 || i+1 == len(info) {
		return nil, ErrTorn
	}
	k.partial = true
	return [][]string{{"xgroup", "create", k.name, filler, "$", "mkstream"}, {"xsetid", k.name, info[i+1]}}, nil
}

func (k *key) list() ([][]string, error) {
	var head, tail []string
	if k.headDepth > 0 {
		head = k.heard(k.headQuestion()...).texts()
	}
	if k.tailDepth > 0 {
		tail = k.heard(k.tailQuestion()...).texts()
	}
	length := int(k.heard("llen", k.name).Int())
	if length == 0 || len(head) != min(k.headDepth, length) || len(tail) != min(k.tailDepth, length) {
		return nil, ErrTorn
	}
	if between := length - len(head) - len(tail); between > 0 {
		head, k.partial = append(head, filler), true
	} else {
		tail = tail[-between:]
	}
	return [][]string{slices.Concat([]string{"rpush", k.name}, head, tail)}, nil
}

// collection makes a hash, a set or a sorted set of the members that matter.
func (k *key) collection(t kind) ([][]string, error) {
	command := []string{map[kind]string{hashKind: "hset", setKind: "sadd", zsetKind: "zadd"}[t], k.name}
	added := map[string]bool{}
	add := func(member, value string) {
		switch added[member] = true; t {
		case hashKind:
			command = append(command, member, value)
		case zsetKind:
			command = append(command, value, member)
		default:
			command = append(command, member)
		}
	}
	for _, member := range k.members {
		if value := k.values[member]; value == nil {
			return nil, ErrTorn
		} else if !value.Null() {
			add(member, value.Text())
		}
	}
	for _, member := range k.sample {
		add(member, "")
	}
	anchored := false // by a real member that no command can reach
	for _, w := range k.windows {
		anchored = anchored || w.full()
		for entry := range slices.Chunk(w.entries, 2) {
			add(entry[0], entry[1])
		}
	}
	if k.partial = k.heard(k.length(t)...).Int() > int64(len(added)); k.partial && !anchored {
		score, ok := k.scoreOutside()
		if !ok && t == zsetKind {
			return nil, ErrTorn
		}
		add(filler, score)
	}
	if len(added) == 0 {
		return nil, nil
	}
	return [][]string{command}, nil
}
