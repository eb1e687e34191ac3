package server

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const errNoDebug engine.Error = `ERR DEBUG command not allowed. If the enable-debug-command option is set to "local", ` +
	"you can run it from a local connection, otherwise you need to set this option in the configuration file, and then restart the server."

func (s *Server) debugCommands() []engine.Command {
	return []engine.Command{{Name: "debug", Subcommands: []engine.Command{
		{Name: "sleep", Arity: 3, Flags: room.Admin, Run: s.debugSleep,
			Syntax: "seconds", Summary: "Holds up all clients for a time, which may have a fraction."},
		{Name: "set-active-expire", Arity: 3, Flags: room.Admin, Run: s.debugSetActiveExpire,
			Syntax: "enabled", Summary: "Turns the deleting of expired keys that nobody asks for off with 0, or on with 1."},
		{Name: "log", Arity: 3, Flags: room.Admin, Run: s.debugLog,
			Syntax: "message", Summary: "Writes a message to the server's log."},
		{Name: "protocol", Arity: 3, Flags: room.Admin, Run: debugProtocol,
			Syntax: "type", Summary: "Answers with a sample of one of RESP3's types."},
		{Name: "set-disable-deny-scripts", Arity: 3, Flags: room.Admin, Run: s.debugOpenToScripts,
			Syntax: "enabled", Summary: "Lets scripts call DEBUG SLEEP, LOG and PROTOCOL with 1, or no longer with 0."},
	}}}
}

// debugRefused reports whether a call is to DEBUG from a client that enable-debug-command doesn't cover.
func (s *Server) debugRefused(call *engine.Call) bool {
	if !strings.HasPrefix(call.Command.Name, "debug|") {
		return false
	}
	c, connected := call.Session.Client.(*conn)
	return !s.settings.Load().EnableDebugCommand.Allows(connected && c.isLocal())
}

func (s *Server) debugSleep(call *engine.Call) error {
	seconds, err := strconv.ParseFloat(string(call.Args[2]), 64)
	if err != nil || math.IsNaN(seconds) {
		return engine.Error("ERR value is not a valid float")
	}
	room.Sleep(s.stopping, time.Duration(min(max(seconds, 0), math.MaxInt32)*float64(time.Second)))
	call.Reply.OK()
	return nil
}

func (s *Server) debugSetActiveExpire(call *engine.Call) error {
	enabled, err := call.Int(2)
	if err != nil {
		return err
	}
	s.engine.SweepOff = enabled == 0
	call.Reply.OK()
	return nil
}

func (s *Server) debugLog(call *engine.Call) error {
	s.logger.Warn("DEBUG LOG", "message", string(call.Args[2]))
	call.Reply.OK()
	return nil
}

// debugOpenToScripts opens only what is harmless in the middle of a script, where Redis opens every command.
func (s *Server) debugOpenToScripts(call *engine.Call) error {
	enabled, err := call.Int(2)
	if err != nil {
		return err
	}
	for _, name := range []string{"sleep", "log", "protocol"} {
		cmd := s.engine.Lookup([][]byte{call.Args[0], []byte(name)})
		if cmd.Flags |= engine.NoScript; enabled != 0 {
			cmd.Flags &^= engine.NoScript
		}
	}
	call.Reply.OK()
	return nil
}

// debugProtocol gives the same samples as Redis, which the tests of client libraries expect.
func debugProtocol(call *engine.Call) error {
	reply := call.Reply
	three := func(announce func(int)) {
		announce(3)
		for i := range int64(3) {
			if reply.Int(i); call.Is(2, "map") {
				reply.Bool(i == 1)
			}
		}
	}
	switch name := strings.ToLower(string(call.Args[2])); name {
	case "string":
		reply.BulkString("Hello World")
	case "integer":
		reply.Int(12345)
	case "double":
		reply.Double(3.141)
	case "bignum":
		reply.BigNumber("1234567999999999999999999999999999999")
	case "null":
		reply.Null()
	case "array":
		three(reply.Array)
	case "set":
		three(reply.Set)
	case "map":
		three(reply.Map)
	case "verbatim":
		reply.Verbatim("txt", "This is a verbatim\nstring")
	case "true", "false":
		reply.Bool(name == "true")
	case "attrib":
		sendAhead(call, "|1\r\n$14\r\nkey-popularity\r\n*2\r\n$7\r\nkey:123\r\n:90\r\n")
		reply.BulkString("Some real reply following the attribute")
	default:
		return engine.Error("ERR Wrong protocol type name. Please use one of the following: " +
			"string|integer|double|bignum|null|array|set|map|attrib|verbatim|true|false")
	}
	return nil
}

// sendAhead writes an attribute, which only a connection in RESP3 can take.
func sendAhead(call *engine.Call, attribute string) {
	if w, direct := call.Reply.(*wire.Writer); direct && w.Resp3() {
		w.Raw([]byte(attribute))
	}
}
