package server

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
)

// labels are what a client says of itself for CLIENT LIST, beside its name.
type labels struct {
	libName, libVersion string
	noEvict             bool
}

// clientCommands declares CLIENT. Its other subcommands are declared beside what they act on.
func (s *Server) clientCommands() []engine.Command {
	return []engine.Command{{Name: "client", Arity: -2, Summary: "Describes and controls connections.", Subcommands: []engine.Command{
		{Name: "id", Arity: 2, Flags: room.AboutSelf, Run: clientID,
			Summary: "Returns this connection's number, which no other has had."},
		{Name: "setname", Arity: 3, Flags: room.AboutSelf, Run: clientSetName,
			Syntax: "connection-name", Summary: "Names this connection. An empty name removes it."},
		{Name: "getname", Arity: 2, Flags: room.AboutSelf, Run: clientGetName,
			Summary: "Returns this connection's name, or null."},
		{Name: "setinfo", Arity: 4, Flags: room.AboutSelf, Run: clientSetInfo,
			Syntax: "<LIB-NAME libname|LIB-VER libver>", Summary: "Records the client library's name or version for CLIENT LIST."},
		{Name: "reply", Arity: 3, Flags: room.AboutSelf, Run: clientReply,
			Syntax: "<ON|OFF|SKIP>", Summary: "Turns replies on or off, or off for the next command. Pushes still come."},
		{Name: "no-evict", Arity: 3, Flags: room.Admin, Run: clientSwitch(func(c *conn) *bool { return &c.labels.noEvict }),
			Syntax: "<ON|OFF>", Summary: "Exempts this connection from being closed for maxmemory-clients."},
		{Name: "no-touch", Arity: 3, Flags: room.AboutSelf, Run: clientSwitch(func(c *conn) *bool { return &c.session.NoTouch }),
			Syntax: "<ON|OFF>", Summary: "Keeps this connection's commands, but for TOUCH, from counting as uses of their keys."},
		{Name: "unblock", Arity: -3, Flags: room.Admin, Run: s.clientUnblock,
			Syntax: "client-id [TIMEOUT|ERROR]", Summary: "Ends another connection's wait in a blocking command."},
	}}}
}

func clientID(call *engine.Call) error {
	call.Reply.Int(call.Session.ID)
	return nil
}

func clientSetName(call *engine.Call) error {
	name := string(call.Args[2])
	if !isPlainWord(name) {
		return errClientName
	}
	call.Session.Name = name
	call.Reply.OK()
	return nil
}

func clientGetName(call *engine.Call) error {
	if call.Session.Name == "" {
		call.Reply.Null()
	} else {
		call.Reply.BulkString(call.Session.Name)
	}
	return nil
}

func clientSetInfo(call *engine.Call) error {
	labels, attribute, value := &connOf(call.Session).labels, string(call.Args[2]), string(call.Args[3])
	label := &labels.libName
	if call.Is(2, "lib-ver") {
		label = &labels.libVersion
	} else if !call.Is(2, "lib-name") {
		return engine.Error("ERR Unrecognized option '" + attribute + "'")
	}
	if !isPlainWord(value) {
		return engine.Error("ERR " + attribute + " cannot contain spaces, newlines or special characters.")
	}
	*label = value
	call.Reply.OK()
	return nil
}

// clientSwitch makes a subcommand that turns one of the connection's flags on or off.
func clientSwitch(flag func(*conn) *bool) func(*engine.Call) error {
	return func(call *engine.Call) error {
		if !call.Is(2, "on") && !call.Is(2, "off") {
			return engine.ErrSyntax
		}
		*flag(connOf(call.Session)) = call.Is(2, "on")
		call.Reply.OK()
		return nil
	}
}

func (s *Server) clientUnblock(call *engine.Call) error {
	const errUnblocked engine.Error = "UNBLOCKED client unblocked via CLIENT UNBLOCK"
	var reply func(engine.Sink)
	switch {
	case len(call.Args) > 4:
		return call.SubcommandSyntaxError()
	case len(call.Args) == 3 || call.Is(3, "timeout"):
	case call.Is(3, "error"):
		reply = func(sink engine.Sink) { sink.Error(string(errUnblocked)) }
	default:
		return engine.Error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := call.Int(2)
	if err != nil {
		return err
	}
	c := s.conns[id]
	waits := c != nil && c.session.Blocked() && !c.paused
	if waits {
		s.engine.Unblock(&c.session, reply)
		if reply != nil {
			s.engine.CountFailure(c.call.Command, errUnblocked)
		}
	}
	call.Reply.Flag(waits)
	return nil
}

// A replyMode says which of a connection's replies are thrown away.
type replyMode uint8

const (
	repliesOn replyMode = iota
	repliesOff
	// skipNext lasts until the next command starts, and skipping until the one after it does,
	// because a blocking command replies late.
	skipNext
	skipping
)

func clientReply(call *engine.Call) error {
	c := connOf(call.Session)
	switch {
	case call.Is(2, "on"):
		c.setReplies(repliesOn)
	case call.Is(2, "off"), call.Is(2, "skip") && c.replies == repliesOff:
		c.setReplies(repliesOff)
	case call.Is(2, "skip"):
		c.setReplies(skipNext)
	default:
		return engine.ErrSyntax
	}
	// Outside EXEC this goes where setReplies has just pointed the call.
	call.Reply.OK()
	return nil
}

// setReplies points the connection's commands at its output, or at a writer that is never sent.
func (c *conn) setReplies(mode replyMode) {
	sink := &c.out
	if c.replies = mode; mode != repliesOn {
		sink = &c.unheard
	}
	c.call.Reply, c.session.Reply = sink, sink
}

// stepReplies comes before each command.
func (c *conn) stepReplies() {
	switch c.replies {
	case skipNext:
		c.replies = skipping
	case skipping:
		c.setReplies(repliesOn)
	}
}

// forgetUnheard comes after each command.
func (c *conn) forgetUnheard() {
	if c.unheard.Len() > longOutput {
		c.unheard.Discard()
	}
}
