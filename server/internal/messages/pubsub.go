package messages

import (
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

func (m *Manager) setUpPubSub() {
	m.Engine.Register("pubsub", m.pubsubCommands())
	observer := m.hub.Observer()
	observer.While, observer.Info = &m.notifying, m.describePubSub
	m.Engine.Observe(observer)
}

func (m *Manager) describePubSub(section string, info *engine.Info) {
	if section == "stats" {
		info.Int("pubsub_channels", int64(m.hub.Of(byChannel).Len()))
		info.Int("pubsub_patterns", int64(m.hub.Of(byPattern).Len()))
		info.Int("pubsubshard_channels", int64(m.hub.Of(byShard).Len()))
	}
}

func (m *Manager) pubsubCommands() []engine.Command {
	const (
		asks      = room.Anytime | engine.PubSub
		listens   = asks | engine.NoScript
		publishes = asks | engine.Fast | engine.MayReplicate
	)
	shard := []engine.KeySpec{{First: 1, Last: 1, Step: 1, Channels: true}}
	shards := []engine.KeySpec{{First: 1, Last: -1, Step: 1, Channels: true}}
	return []engine.Command{
		{Name: "subscribe", Arity: -2, Flags: listens, Run: subscribe(byChannel),
			Syntax: "channel [channel ...]", Summary: "Starts listening to channels."},
		{Name: "psubscribe", Arity: -2, Flags: listens, Run: subscribe(byPattern),
			Syntax: "pattern [pattern ...]", Summary: "Starts listening to the channels that fit glob patterns."},
		{Name: "ssubscribe", Arity: -2, Flags: listens, Keys: shards, Run: subscribe(byShard),
			Syntax: "shardchannel [shardchannel ...]", Summary: "Starts listening to shard channels."},
		{Name: "unsubscribe", Arity: -1, Flags: listens, Run: unsubscribe(byChannel),
			Syntax: "[channel [channel ...]]", Summary: "Stops listening to some channels, or to all."},
		{Name: "punsubscribe", Arity: -1, Flags: listens, Run: unsubscribe(byPattern),
			Syntax: "[pattern [pattern ...]]", Summary: "Stops listening to some patterns, or to all."},
		{Name: "sunsubscribe", Arity: -1, Flags: listens, Keys: shards, Run: unsubscribe(byShard),
			Syntax: "[shardchannel [shardchannel ...]]", Summary: "Stops listening to some shard channels, or to all."},
		{Name: "publish", Arity: 3, Flags: publishes, Run: publish(m.hub.Publish),
			Syntax: "channel message", Summary: "Sends a message to a channel's listeners, and counts the deliveries."},
		{Name: "spublish", Arity: 3, Flags: publishes, Keys: shard, Run: publish(m.hub.PublishShard),
			Syntax: "shardchannel message", Summary: "Sends a message to a shard channel's listeners, and counts them."},
		{Name: "pubsub", Arity: -2, Summary: "Describes the subscriptions.", Subcommands: []engine.Command{
			{Name: "channels", Arity: -2, Flags: asks, Run: m.listChannels(byChannel),
				Syntax: "[pattern]", Summary: "Lists the channels that have a subscriber."},
			{Name: "shardchannels", Arity: -2, Flags: asks, Run: m.listChannels(byShard),
				Syntax: "[pattern]", Summary: "Lists the shard channels that have a subscriber."},
			{Name: "numsub", Arity: -2, Flags: asks, Run: m.countSubscribers(byChannel),
				Syntax: "[channel [channel ...]]", Summary: "Counts the subscribers of each channel, leaving out patterns."},
			{Name: "shardnumsub", Arity: -2, Flags: asks, Run: m.countSubscribers(byShard),
				Syntax: "[shardchannel [shardchannel ...]]", Summary: "Counts the subscribers of each shard channel."},
			{Name: "numpat", Arity: 2, Flags: asks, Run: m.countPatterns,
				Summary: "Counts the distinct patterns that have a subscriber."},
		}},
	}
}

func subscribe(kind subscriptionKind) func(*engine.Call) error {
	return func(call *engine.Call) error {
		if kind == byShard && call.Origin == engine.FromExec {
			return engine.Error("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client")
		}
		l := listenerOf(call)
		for i, name := range call.Args[1:] {
			if l.manager.hub.Of(kind).Add(name, l) {
				l.subscriptionBytes += entrySize(len(name))
			}
			l.confirm(call, i, kind, name)
		}
		return nil
	}
}

func unsubscribe(kind subscriptionKind) func(*engine.Call) error {
	return func(call *engine.Call) error {
		l := listenerOf(call)
		subscriptions, names := l.manager.hub.Of(kind), call.Args[1:]
		if len(names) == 0 {
			names = nil
			for _, name := range subscriptions.NamesOf(l) {
				names = append(names, []byte(name))
			}
		}
		if len(names) == 0 {
			l.confirm(call, 0, kind, nil)
		}
		for i, name := range names {
			if subscriptions.Remove(string(name), l) {
				l.subscriptionBytes -= entrySize(len(name))
			}
			l.confirm(call, i, kind, name)
		}
		return nil
	}
}

// confirm sends a call's nth word that a subscription has begun or ended. A nil name
// stands for none. These are pushes, but EXEC's array needs one element for each
// command, so there the first takes the place of a reply.
func (l *Listener) confirm(call *engine.Call, nth int, kind subscriptionKind, name []byte) {
	channels, patterns, shards := l.Subscriptions()
	count := channels + patterns
	l.subscribed = count+shards > 0
	if kind == byShard {
		count = shards
	}
	write := func(w *wire.Writer) {
		w.Push(3)
		w.BulkString(call.Command.Name)
		if name == nil {
			w.Null()
		} else {
			w.Bulk(name)
		}
		w.Int(int64(count))
	}
	if w, direct := call.Reply.(*wire.Writer); direct && nth == 0 && call.Origin == engine.FromExec {
		write(w)
	} else {
		l.client.Push(write)
	}
}

// UnsubscribeAll ends its subscriptions without a word to the client.
func (l *Listener) UnsubscribeAll() {
	for kind := range byShard + 1 {
		l.manager.hub.Of(kind).Forget(l)
	}
	l.subscribed, l.subscriptionBytes = false, 0
}

func (l *Listener) deliver(msg message) {
	l.client.Push(func(w *wire.Writer) {
		switch msg.Via {
		case byChannel:
			w.Push(3)
			w.BulkString("message")
		case byShard:
			w.Push(3)
			w.BulkString("smessage")
		case byPattern:
			w.Push(4)
			w.BulkString("pmessage")
			w.BulkString(msg.Pattern)
		}
		w.Bulk(msg.Channel)
		w.SharedBulk(msg.Payload)
	})
}

// RefuseSubscriber is the gate's rule for a subscriber that speaks RESP2, in which a message and a reply look alike.
func RefuseSubscriber(cmd *engine.Command) error {
	switch cmd.Name {
	case "subscribe", "psubscribe", "ssubscribe", "unsubscribe", "punsubscribe", "sunsubscribe", "ping", "quit", "reset":
		return nil
	}
	return engine.Error("ERR Can't execute '" + cmd.Name + "': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context")
}

// PingSubscriber answers PING in the shape of a message.
func PingSubscriber(call *engine.Call) {
	call.Reply.Array(2)
	call.Reply.BulkString("pong")
	call.Reply.Bulk(slices.Concat(call.Args[1:]...))
}

func publish(send func(channel, payload []byte) int) func(*engine.Call) error {
	return func(call *engine.Call) error {
		call.Reply.Int(int64(send(call.Args[1], call.Args[2])))
		call.Propagate(engine.ToReplicas)
		return nil
	}
}

func (m *Manager) listChannels(kind subscriptionKind) func(*engine.Call) error {
	return func(call *engine.Call) error {
		if len(call.Args) > 3 {
			return call.SubcommandSyntaxError()
		}
		names := slices.Collect(m.hub.Of(kind).Names())
		if len(call.Args) == 3 {
			pattern := string(call.Args[2])
			names = slices.DeleteFunc(names, func(name string) bool { return !engine.Match(pattern, name) })
		}
		room.ReplyAll(call.Reply, call.Reply.Array, names)
		return nil
	}
}

func (m *Manager) countSubscribers(kind subscriptionKind) func(*engine.Call) error {
	return func(call *engine.Call) error {
		call.Reply.Array(2 * len(call.Args[2:]))
		for _, name := range call.Args[2:] {
			call.Reply.Bulk(name)
			call.Reply.Int(int64(m.hub.Of(kind).Count(string(name))))
		}
		return nil
	}
}

func (m *Manager) countPatterns(call *engine.Call) error {
	call.Reply.Int(int64(m.hub.Of(byPattern).Len()))
	return nil
}

// Subscribed reports whether the listener has a subscription of any kind.
func (l *Listener) Subscribed() bool { return l.subscribed }

// Subscriptions counts those of each kind.
func (l *Listener) Subscriptions() (channels, patterns, shards int) {
	h := &l.manager.hub
	return h.Of(byChannel).CountOf(l), h.Of(byPattern).CountOf(l), h.Of(byShard).CountOf(l)
}

// HearsOnly reports whether each of its subscriptions is allowed.
func (l *Listener) HearsOnly(allowed func(name string, isPattern bool) bool) bool {
	for kind := range byShard + 1 {
		for _, name := range l.manager.hub.Of(kind).NamesOf(l) {
			if !allowed(name, kind == byPattern) {
				return false
			}
		}
	}
	return true
}
