package rig

import (
	"errors"
	"slices"
	"strings"

	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/engine"
)

var (
	errNoCommand   = errors.New("no such command")
	errNeverInside = errors.New("it never runs inside a transaction or a script")
	errNeedsClient = errors.New("it needs a connection, so use a client")
)

// lookup finds the command that words start with.
func (m *Mount) lookup(words []string) (cmd *engine.Command, args [][]byte, err error) {
	for _, word := range words {
		args = append(args, []byte(word))
	}
	if len(args) > 0 {
		cmd = m.Engine.Lookup(args)
	}
	if cmd == nil || cmd.Run == nil {
		return nil, nil, errNoCommand
	}
	return cmd, args, nil
}

// ownArgs returns those that follow the name of a command or subcommand.
func ownArgs(cmd *engine.Command, args [][]byte) [][]byte {
	return args[1+strings.Count(cmd.Name, "|"):]
}

// needsClient reports whether a command's point is what it does to its connection.
func needsClient(cmd *engine.Command) bool {
	return cmd.Flags&(engine.Unqueued|engine.NoAuth) != 0 || strings.HasSuffix(cmd.Name, "subscribe") ||
		slices.Contains([]string{"monitor", "sync", "psync", "client|reply", "client|tracking", "script|debug"}, cmd.Name)
}

// Do runs one of the test's own commands. An error reply is returned as an error.
func (r *Rig) Do(words ...string) (reply redcon.RESP, err error) {
	m := r.mounted()
	cmd, args, err := m.lookup(words)
	switch {
	case err != nil:
		return reply, err
	case needsClient(cmd):
		return reply, errNeedsClient
	case m.Stopping.Err() != nil:
		return reply, errors.New("the server has stopped")
	}
	request := redcon.AppendArray(nil, len(args))
	for _, arg := range args {
		request = redcon.AppendBulk(request, arg)
	}
	r.mu.Lock()
	db := r.db
	r.mu.Unlock()
	encoded, selected := m.host.Converse(request, db)
	if selected != db {
		r.mu.Lock()
		r.db = selected
		r.mu.Unlock()
	}
	switch _, reply = redcon.ReadNextRESP(encoded); {
	case reply.Type == redcon.Error:
		return reply, errors.New(reply.String())
	case !reply.Exists() && cmd.Name != "shutdown":
		return reply, errors.New("the server gave no reply")
	}
	return reply, nil
}
