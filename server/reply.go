package server

import "github.com/tandemkv/tandem/engine"

// replyAll writes texts as the aggregate that announce begins.
func replyAll(reply engine.Sink, announce func(int), texts []string) {
	announce(len(texts))
	for _, text := range texts {
		reply.BulkString(text)
	}
}

// replyField writes one entry of a map.
func replyField(reply engine.Sink, name, value string) {
	reply.BulkString(name)
	reply.BulkString(value)
}
