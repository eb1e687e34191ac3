package server

import (
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/tracking"
	"github.com/tandemkv/tandem/server/internal/transport"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// shrinkBatch is how many keys one round of housekeeping takes out of a tracking table whose bound was lowered.
const shrinkBatch = 5000

// cache is a connection's part of client tracking. The mode and the keys are in the server's table.
type cache struct {
	// redirect is the ID of the connection that gets the invalidations, or 0 for this one.
	redirect       int64
	redirectBroken bool
	// exception means that CLIENT CACHING has spoken for the next command or transaction.
	exception bool
	// scriptRead means that the running script has called a reading command.
	scriptRead bool
}

func (s *Server) setUpTracking() {
	s.engine.Register("connection", s.trackingCommands())
	s.engine.Observe(engine.Observer{
		While:            &s.everTracked,
		CommandDone:      s.trackReads,
		KeyChanged:       s.trackChange,
		DatabaseChanging: func(*engine.Change) { s.tracked.Emptied() },
		UnitEnded:        s.tracked.Broadcast,
		Info:             s.describeTracking,
	})
}

func (s *Server) trackingCommands() []engine.Command {
	return []engine.Command{{Name: "client", Subcommands: []engine.Command{
		{Name: "tracking", Arity: -3, Flags: aboutSelf, Run: s.clientTracking,
			Syntax:  "<ON|OFF> [REDIRECT client-id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
			Summary: "Asks to be told when keys that this connection may have cached change."},
		{Name: "caching", Arity: 3, Flags: aboutSelf, Run: s.clientCaching,
			Syntax: "<YES|NO>", Summary: "Says whether the keys of the next command or transaction are tracked."},
		{Name: "getredir", Arity: 2, Flags: aboutSelf, Run: clientGetRedir,
			Summary: "Returns the ID of the connection that gets the invalidations: 0 for this one, -1 without tracking."},
		{Name: "trackinginfo", Arity: 2, Flags: aboutSelf, Run: s.clientTrackingInfo,
			Summary: "Describes how this connection tracks."},
	}}}
}

// trackReads remembers the keys of a reading command. A script that reads is also
// taken to have read the keys that it was given, since those are what its caller knows.
func (s *Server) trackReads(call *engine.Call) {
	if s.tracked.Clients() == 0 {
		return
	}
	c, _ := call.Session.Client.(*conn)
	mode, on := s.tracked.Mode(c)
	if !on || mode.Broadcast || mode.OptIn && !c.cache.exception || mode.OptOut && c.cache.exception {
		return
	}
	read := call.Command.Flags&engine.ReadOnly != 0
	if call.Origin == engine.FromScript {
		c.cache.scriptRead = c.cache.scriptRead || read
	} else if call.Command.Group == "scripting" {
		read, c.cache.scriptRead = c.cache.scriptRead, false
	}
	if read {
		s.rememberKeys(c, call)
	}
}

func (s *Server) rememberKeys(c *conn, call *engine.Call) {
	for key := range call.Command.KeysIn(call.Args) {
		s.tracked.Remember(c, key)
	}
}

func (s *Server) trackChange(change *engine.Change) {
	if s.tracked.Clients() == 0 {
		return
	}
	var writer *conn
	if change.Cause == engine.CauseWrite && change.Call != nil {
		writer, _ = change.Call.Session.Client.(*conn)
	}
	s.tracked.Changed(change.Key, writer)
}

// tendTracking applies a lowered bound, and sends word of changes that were made outside any unit.
func (s *Server) tendTracking() {
	if !s.engine.Busy() {
		s.tracked.Shrink(shrinkBatch)
		s.tracked.Broadcast()
	}
}

// Invalidate implements tracking.Client.
func (c *conn) Invalidate(keys []string) {
	to := c
	if c.cache.redirect != 0 {
		if to = c.server.conns[c.cache.redirect]; to == nil || to.ending != transport.Continue {
			c.reportBrokenRedirect()
			return
		}
	}
	// RESP2 has no way to push but as a message to a subscriber.
	if to.out.Resp3() || c.cache.redirect != 0 && to.subscribed {
		to.push(func(w *wire.Writer) { writeInvalidation(w, keys) })
	}
}

func writeInvalidation(w *wire.Writer, keys []string) {
	if w.Resp3() {
		w.Push(2)
		w.BulkString("invalidate")
	} else {
		w.Push(3)
		w.BulkString("message")
		w.BulkString("__redis__:invalidate")
	}
	if keys == nil {
		w.Null()
	} else {
		replyAll(w, w.Array, keys)
	}
}

func (c *conn) reportBrokenRedirect() {
	c.cache.redirectBroken = true
	if c.out.Resp3() {
		c.push(func(w *wire.Writer) {
			w.Push(2)
			w.BulkString("tracking-redir-broken")
			w.Int(c.cache.redirect)
		})
	}
}

func (c *conn) stopTracking() {
	c.server.tracked.Disable(c)
	c.cache = cache{}
}

// spendException ends what CLIENT CACHING said, once a command that it could apply to is over.
func (c *conn) spendException(cmd *engine.Command) {
	c.cache.exception = c.txn.Open() || cmd != nil && strings.HasPrefix(cmd.Name, "client|")
}

// trackingOptions are the arguments of CLIENT TRACKING after ON or OFF.
type trackingOptions struct {
	mode     tracking.Mode
	prefixes []string
	redirect int64
}

func (s *Server) parseTracking(call *engine.Call) (o trackingOptions, err error) {
	for i := 3; i < len(call.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(call.Args); {
		case call.Is(i, "redirect") && hasValue:
			if o.redirect != 0 {
				return o, engine.Error("ERR A client can only redirect to a single other client")
			}
			i++
			if o.redirect, err = call.Int(i); err == nil && s.conns[o.redirect] == nil {
				err = engine.Error("ERR The client ID you want redirect to does not exist")
			}
		case call.Is(i, "prefix") && hasValue:
			i++
			o.prefixes = append(o.prefixes, string(call.Args[i]))
		case call.Is(i, "bcast"):
			o.mode.Broadcast = true
		case call.Is(i, "optin"):
			o.mode.OptIn = true
		case call.Is(i, "optout"):
			o.mode.OptOut = true
		case call.Is(i, "noloop"):
			o.mode.NoLoop = true
		default:
			err = engine.ErrSyntax
		}
	}
	return o, err
}

func (s *Server) clientTracking(call *engine.Call) error {
	c := connOf(call.Session)
	options, err := s.parseTracking(call)
	switch {
	case err != nil:
		return err
	case call.Is(2, "off"):
		c.stopTracking()
	case call.Is(2, "on"):
		if err := s.tracked.Enable(c, options.mode, options.prefixes); err != nil {
			return err
		}
		s.everTracked = true
		c.cache.redirect, c.cache.redirectBroken = options.redirect, false
	default:
		return engine.ErrSyntax
	}
	call.Reply.OK()
	return nil
}

func (s *Server) clientCaching(call *engine.Call) error {
	c := connOf(call.Session)
	mode, on := s.tracked.Mode(c)
	switch yes, no := call.Is(2, "yes"), call.Is(2, "no"); {
	case !on:
		return engine.Error("ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case yes && !mode.OptIn:
		return engine.Error("ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case no && !mode.OptOut:
		return engine.Error("ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	case !yes && !no:
		return engine.ErrSyntax
	}
	c.cache.exception = true
	call.Reply.OK()
	return nil
}

// redirection is cache.redirect as commands report it.
func (c *conn) redirection() int64 {
	if _, on := c.server.tracked.Mode(c); !on {
		return -1
	}
	return c.cache.redirect
}

func clientGetRedir(call *engine.Call) error {
	call.Reply.Int(connOf(call.Session).redirection())
	return nil
}

func (s *Server) clientTrackingInfo(call *engine.Call) error {
	c, reply := connOf(call.Session), call.Reply
	mode, on := s.tracked.Mode(c)
	flags := namesOfSet([]namedFlag{
		{"on", on}, {"off", !on}, {"bcast", mode.Broadcast},
		{"optin", mode.OptIn}, {"caching-yes", mode.OptIn && c.cache.exception},
		{"optout", mode.OptOut}, {"caching-no", mode.OptOut && c.cache.exception},
		{"noloop", mode.NoLoop}, {"broken_redirect", c.cache.redirectBroken},
	})
	reply.Map(3)
	reply.BulkString("flags")
	replyAll(reply, reply.Set, flags)
	reply.BulkString("redirect")
	reply.Int(c.redirection())
	reply.BulkString("prefixes")
	replyAll(reply, reply.Array, s.tracked.Prefixes(c))
	return nil
}

func (s *Server) describeTracking(section string, info *engine.Info) {
	switch section {
	case "clients":
		info.Int("tracking_clients", int64(s.tracked.Clients()))
	case "stats":
		keys, readers, prefixes := s.tracked.Size()
		info.Int("tracking_total_keys", int64(keys))
		info.Int("tracking_total_items", int64(readers))
		info.Int("tracking_total_prefixes", int64(prefixes))
	}
}
