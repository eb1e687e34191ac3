package server

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// anytime are the flags of a command that needs no data.
const anytime = engine.Loading | engine.Stale

func (s *Server) connectionCommands() []engine.Command {
	const handshake = anytime | engine.NoScript | engine.Fast | engine.NoAuth | engine.AllowBusy
	return []engine.Command{
		{Name: "ping", Arity: -1, Flags: engine.Fast, Run: ping,
			Syntax: "[message]", Summary: "Answers PONG, or with the message."},
		{Name: "echo", Arity: 2, Flags: anytime | engine.Fast, Run: echo,
			Syntax: "message", Summary: "Answers with the message."},
		{Name: "hello", Arity: -1, Flags: handshake, Run: s.hello,
			Syntax: "[protover [AUTH username password] [SETNAME clientname]]", Summary: "Chooses RESP2 or RESP3 and describes the server."},
		{Name: "auth", Arity: -2, Flags: handshake, Run: s.auth,
			Syntax: "[username] password", Summary: "Makes the connection that of a user, the default one unless named."},
		{Name: "reset", Arity: 1, Flags: handshake | engine.Unqueued, Run: reset,
			Summary: "Brings the connection back to the state of a new one."},
		{Name: "quit", Arity: -1, Flags: handshake | engine.Unqueued, Run: quit,
			Summary: "Closes the connection."},
	}
}

func ping(call *engine.Call) error {
	switch {
	case len(call.Args) > 2:
		return call.Command.ArityError()
	case onlyListens(call):
		pingSubscriber(call)
	case len(call.Args) == 2:
		call.Reply.Bulk(call.Args[1])
	default:
		call.Reply.Status("PONG")
	}
	return nil
}

func echo(call *engine.Call) error {
	call.Reply.Bulk(call.Args[1])
	return nil
}

func reset(call *engine.Call) error {
	connOf(call.Session).reset()
	call.Reply.Status("RESET")
	return nil
}

func quit(call *engine.Call) error {
	connOf(call.Session).ending = transport.Finish
	call.Reply.OK()
	return nil
}

func (s *Server) hello(call *engine.Call) error {
	c := connOf(call.Session)
	resp3, name := c.out.Resp3(), c.session.Name
	if len(call.Args) > 1 {
		version, err := call.Int(1)
		if err != nil {
			return engine.Error("ERR Protocol version is not an integer or out of range")
		}
		if version != 2 && version != 3 {
			return engine.Error("NOPROTO unsupported protocol version")
		}
		resp3 = version == 3
	}
	for i := 2; i < len(call.Args); i += 2 {
		if call.Is(i, "auth") && i+2 < len(call.Args) {
			if err := s.logIn(call, string(call.Args[i+1]), call.Args[i+2]); err != nil {
				return err
			}
			i++
			continue
		}
		if !call.Is(i, "setname") || i+1 == len(call.Args) {
			return engine.Error("ERR Syntax error in HELLO option '" + string(call.Args[i]) + "'")
		}
		if name = string(call.Args[i+1]); !isPlainWord(name) {
			return errClientName
		}
	}
	if c.isGuest() {
		return errNoAuthYet
	}
	c.session.Name = name
	c.out.SetResp3(resp3)
	s.introduce(c, call.Reply)
	return nil
}

const errClientName engine.Error = "ERR Client names cannot contain spaces, newlines or special characters."

// isPlainWord reports whether s can stand as a value in a line of CLIENT LIST.
func isPlainWord(s string) bool {
	for _, c := range []byte(s) {
		if c < '!' || c > '~' {
			return false
		}
	}
	return true
}

// introduce writes HELLO's reply. Libraries choose their features by it, so it speaks as Redis.
func (s *Server) introduce(c *conn, reply engine.Sink) {
	reply.Map(7)
	replyField(reply, "server", "redis")
	replyField(reply, "version", redisVersion)
	reply.BulkString("proto")
	reply.Int(c.protocol())
	reply.BulkString("id")
	reply.Int(c.session.ID)
	replyField(reply, "mode", "standalone")
	replyField(reply, "role", s.roleName("replica"))
	reply.BulkString("modules")
	reply.Array(0)
}

// protocol returns the RESP version that the connection speaks.
func (c *conn) protocol() int64 {
	if c.out.Resp3() {
		return 3
	}
	return 2
}
