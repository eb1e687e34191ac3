package server

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/messages"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/transport"
)

func (s *Server) connectionCommands() []engine.Command {
	return []engine.Command{
		{Name: "ping", Arity: -1, Flags: engine.Fast, Run: ping,
			Syntax: "[message]", Summary: "Answers PONG, or with the message."},
		{Name: "echo", Arity: 2, Flags: room.Anytime | engine.Fast, Run: echo,
			Syntax: "message", Summary: "Answers with the message."},
		{Name: "hello", Arity: -1, Flags: room.Handshake, Run: s.hello,
			Syntax: "[protover [AUTH username password] [SETNAME clientname]]", Summary: "Chooses RESP2 or RESP3 and describes the server."},
		{Name: "reset", Arity: 1, Flags: room.Handshake | engine.Unqueued, Run: reset,
			Summary: "Brings the connection back to the state of a new one."},
		{Name: "quit", Arity: -1, Flags: room.Handshake | engine.Unqueued, Run: quit,
			Summary: "Closes the connection."},
	}
}

func ping(call *engine.Call) error {
	switch {
	case len(call.Args) > 2:
		return call.Command.ArityError()
	case onlyListens(call):
		messages.PingSubscriber(call)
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

const errNoAuthYet engine.Error = "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH <user> <pass> " +
	"option can be used to authenticate the client and select the RESP protocol version at the same time"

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
	var credentials [][]byte
	for i := 2; i < len(call.Args); i += 2 {
		if call.Is(i, "auth") && i+2 < len(call.Args) {
			credentials = call.Args[i+1 : i+3]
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
	// Only now, so that a HELLO that fails changes nothing.
	if credentials != nil {
		if err := s.access.LogIn(call, string(credentials[0]), credentials[1]); err != nil {
			return err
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
	room.ReplyField(reply, "server", "redis")
	room.ReplyField(reply, "version", redisVersion)
	reply.BulkString("proto")
	reply.Int(c.protocol())
	reply.BulkString("id")
	reply.Int(c.session.ID)
	room.ReplyField(reply, "mode", "standalone")
	room.ReplyField(reply, "role", s.replication.RoleName("replica"))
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
