package room

import "github.com/tandemkv/tandem/engine"

// ReplyAll writes texts as the aggregate that announce begins.
func ReplyAll(reply engine.Sink, announce func(int), texts []string) {
	announce(len(texts))
	for _, text := range texts {
		reply.BulkString(text)
	}
}

// ReplyField writes one entry of a map.
func ReplyField(reply engine.Sink, name, value string) {
	reply.BulkString(name)
	reply.BulkString(value)
}

// A Flag is a name that a reply shows only while it is set.
type Flag struct {
	Name string
	Set  bool
}

// NamesOfSet returns the names of the flags that are set.
func NamesOfSet(flags []Flag) (names []string) {
	for _, flag := range flags {
		if flag.Set {
			names = append(names, flag.Name)
		}
	}
	return names
}

// OneIf spells a truth for INFO.
func OneIf(set bool) int64 {
	if set {
		return 1
	}
	return 0
}
