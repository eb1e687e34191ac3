package messages

import (
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// shrinkBatch is how many keys one round of housekeeping takes out of a tracking table whose bound was lowered.
const shrinkBatch = 5000

// cache is a listener's part of client tracking. Its keys and prefixes are in the table.
type cache struct {
	on   bool
	mode trackingMode
	// redirect is the ID of the connection that gets the invalidations, or 0 for this one.
	redirect       int64
	redirectBroken bool
	// exception means that CLIENT CACHING has spoken for the next command or transaction.
	exception bool
	// scriptRead means that the running script has called a reading command.
	scriptRead bool
	// prefixBytes is the sum of entrySize over its prefixes.
	prefixBytes int
}

func (m *Manager) setUpTracking() {
	m.Engine.Register("connection", m.trackingCommands())
	m.Engine.Observe(engine.Observer{
		While:            &m.everTracked,
		CommandDone:      m.trackReads,
		KeyChanged:       m.trackChange,
		DatabaseChanging: func(*engine.Change) { m.tracked.Emptied() },
		UnitEnded:        m.tracked.Broadcast,
		Info:             m.describeTracking,
	})
}

func (m *Manager) trackingCommands() []engine.Command {
	return []engine.Command{{Name: "client", Subcommands: []engine.Command{
		{Name: "tracking", Arity: -3, Flags: room.AboutSelf, Run: m.clientTracking,
			Syntax:  "<ON|OFF> [REDIRECT client-id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
			Summary: "Asks to be told when keys that this connection may have cached change."},
		{Name: "caching", Arity: 3, Flags: room.AboutSelf, Run: m.clientCaching,
			Syntax: "<YES|NO>", Summary: "Says whether the keys of the next command or transaction are tracked."},
		{Name: "getredir", Arity: 2, Flags: room.AboutSelf, Run: clientGetRedir,
			Summary: "Returns the ID of the connection that gets the invalidations: 0 for this one, -1 without tracking."},
		{Name: "trackinginfo", Arity: 2, Flags: room.AboutSelf, Run: m.clientTrackingInfo,
			Summary: "Describes how this connection tracks."},
	}}}
}

// trackReads remembers the keys of a reading command. A script that reads is also
// taken to have read the keys that it was given, since those are what its caller knows.
func (m *Manager) trackReads(call *engine.Call) {
	if m.tracked.Clients() == 0 {
		return
	}
	l := m.tracked.listeners[call.Session]
	if l == nil {
		return
	}
	if mode := l.cache.mode; mode.Broadcast || mode.OptIn && !l.cache.exception || mode.OptOut && l.cache.exception {
		return
	}
	read := call.Command.Flags&engine.ReadOnly != 0
	if call.Origin == engine.FromScript {
		l.cache.scriptRead = l.cache.scriptRead || read
	} else if call.Command.Group == "scripting" {
		read, l.cache.scriptRead = l.cache.scriptRead, false
	}
	if read {
		m.rememberKeys(l, call)
	}
}

func (m *Manager) rememberKeys(l *Listener, call *engine.Call) {
	for key := range call.Command.KeysIn(call.Args) {
		m.tracked.Remember(l, key)
	}
}

func (m *Manager) trackChange(change *engine.Change) {
	if m.tracked.Clients() == 0 {
		return
	}
	var writer *engine.Session
	if change.Cause == engine.CauseWrite && change.Call != nil {
		writer = change.Call.Session
	}
	m.tracked.Changed(change.Key, writer)
}

// Tend applies a lowered bound, and sends word of changes that were made outside any unit.
func (m *Manager) Tend() {
	if !m.Engine.Busy() {
		m.tracked.Shrink(shrinkBatch)
		m.tracked.Broadcast()
	}
}

// invalidate says that these keys must go from the cache; nil means all.
func (l *Listener) invalidate(keys []string) {
	to := l
	if l.cache.redirect != 0 {
		if to = l.manager.host.Listener(l.cache.redirect); to == nil || to.client.Closing() {
			l.reportBrokenRedirect()
			return
		}
	}
	// RESP2 has no way to push but as a message to a subscriber.
	if to.client.Resp3() || l.cache.redirect != 0 && to.subscribed {
		to.client.Push(func(w *wire.Writer) { writeInvalidation(w, keys) })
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
		room.ReplyAll(w, w.Array, keys)
	}
}

func (l *Listener) reportBrokenRedirect() {
	l.cache.redirectBroken = true
	if l.client.Resp3() {
		l.client.Push(func(w *wire.Writer) {
			w.Push(2)
			w.BulkString("tracking-redir-broken")
			w.Int(l.cache.redirect)
		})
	}
}

// StopTracking is CLIENT TRACKING OFF.
func (l *Listener) StopTracking() { l.manager.tracked.Disable(l) }

// Tracking tells CLIENT LIST whether the listener tracks, whether by broadcast, and whether its redirection has failed.
func (l *Listener) Tracking() (on, broadcast, broken bool) {
	return l.cache.on, l.cache.mode.Broadcast, l.cache.redirectBroken
}

// Answered follows each request. It ends what CLIENT CACHING said, once a command that it could apply to is over.
func (l *Listener) Answered(cmd *engine.Command) {
	if l.cache.exception {
		l.spendException(cmd)
	}
}

func (l *Listener) spendException(cmd *engine.Command) {
	l.cache.exception = l.client.InTransaction() || cmd != nil && strings.HasPrefix(cmd.Name, "client|")
}

// trackingOptions are the arguments of CLIENT TRACKING after ON or OFF.
type trackingOptions struct {
	mode     trackingMode
	prefixes []string
	redirect int64
}

func (m *Manager) parseTracking(call *engine.Call) (o trackingOptions, err error) {
	for i := 3; i < len(call.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(call.Args); {
		case call.Is(i, "redirect") && hasValue:
			if o.redirect != 0 {
				return o, engine.Error("ERR A client can only redirect to a single other client")
			}
			i++
			if o.redirect, err = call.Int(i); err == nil && m.host.Listener(o.redirect) == nil {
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

func (m *Manager) clientTracking(call *engine.Call) error {
	l := listenerOf(call)
	options, err := m.parseTracking(call)
	switch {
	case err != nil:
		return err
	case call.Is(2, "off"):
		l.StopTracking()
	case call.Is(2, "on"):
		if err := m.tracked.Enable(l, options.mode, options.prefixes); err != nil {
			return err
		}
		m.everTracked = true
		l.cache.redirect, l.cache.redirectBroken = options.redirect, false
	default:
		return engine.ErrSyntax
	}
	call.Reply.OK()
	return nil
}

func (m *Manager) clientCaching(call *engine.Call) error {
	l := listenerOf(call)
	mode, on := l.cache.mode, l.cache.on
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
	l.cache.exception = true
	call.Reply.OK()
	return nil
}

// Redirection is the ID of the connection that gets the invalidations: 0 for this one, -1 without tracking.
func (l *Listener) Redirection() int64 {
	if !l.cache.on {
		return -1
	}
	return l.cache.redirect
}

func clientGetRedir(call *engine.Call) error {
	call.Reply.Int(listenerOf(call).Redirection())
	return nil
}

func (m *Manager) clientTrackingInfo(call *engine.Call) error {
	l, reply := listenerOf(call), call.Reply
	mode, on := l.cache.mode, l.cache.on
	flags := room.NamesOfSet([]room.Flag{
		{Name: "on", Set: on}, {Name: "off", Set: !on}, {Name: "bcast", Set: mode.Broadcast},
		{Name: "optin", Set: mode.OptIn}, {Name: "caching-yes", Set: mode.OptIn && l.cache.exception},
		{Name: "optout", Set: mode.OptOut}, {Name: "caching-no", Set: mode.OptOut && l.cache.exception},
		{Name: "noloop", Set: mode.NoLoop}, {Name: "broken_redirect", Set: l.cache.redirectBroken},
	})
	reply.Map(3)
	reply.BulkString("flags")
	room.ReplyAll(reply, reply.Set, flags)
	reply.BulkString("redirect")
	reply.Int(l.Redirection())
	reply.BulkString("prefixes")
	room.ReplyAll(reply, reply.Array, m.tracked.Prefixes(l))
	return nil
}

func (m *Manager) describeTracking(section string, info *engine.Info) {
	switch section {
	case "clients":
		info.Int("tracking_clients", int64(m.tracked.Clients()))
	case "stats":
		keys, readers, prefixes := m.tracked.Size()
		info.Int("tracking_total_keys", int64(keys))
		info.Int("tracking_total_items", int64(readers))
		info.Int("tracking_total_prefixes", int64(prefixes))
	}
}
