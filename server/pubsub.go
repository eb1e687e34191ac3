package server

import (
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/pubsub"
	"github.com/tandemkv/tandem/server/internal/wire"
)

func (s *Server) setUpPubSub() {
	s.engine.Register("pubsub", s.pubsubCommands())
	observer := s.hub.Observer()
	observer.While = &s.notifying
	observer.Info = func(section string, info *engine.Info) {
		if section == "stats" {
			info.Int("pubsub_channels", int64(s.hub.Of(pubsub.Channel).Len()))
			info.Int("pubsub_patterns", int64(s.hub.Of(pubsub.Pattern).Len()))
			info.Int("pubsubshard_channels", int64(s.hub.Of(pubsub.Shard).Len()))
		}
	}
	s.engine.Observe(observer)
}

func (s *Server) pubsubCommands() []engine.Command {
	const (
		asks      = anytime | engine.PubSub
		listens   = asks | engine.NoScript
		publishes = asks | engine.Fast | engine.MayReplicate
	)
	shard := []engine.KeySpec{{First: 1, Last: 1, Step: 1, Channels: true}}
	shards := []engine.KeySpec{{First: 1, Last: -1, Step: 1, Channels: true}}
	return []engine.Command{
		{Name: "subscribe", Arity: -2, Flags: listens, Run: subscribe(pubsub.Channel),
			Syntax: "channel [channel ...]", Summary: "Starts listening to channels."},
		{Name: "psubscribe", Arity: -2, Flags: listens, Run: subscribe(pubsub.Pattern),
			Syntax: "pattern [pattern ...]", Summary: "Starts listening to the channels that fit glob patterns."},
		{Name: "ssubscribe", Arity: -2, Flags: listens, Keys: shards, Run: subscribe(pubsub.Shard),
			Syntax: "shardchannel [shardchannel ...]", Summary: "Starts listening to shard channels."},
		{Name: "unsubscribe", Arity: -1, Flags: listens, Run: unsubscribe(pubsub.Channel),
			Syntax: "[channel [channel ...]]", Summary: "Stops listening to some channels, or to all."},
		{Name: "punsubscribe", Arity: -1, Flags: listens, Run: unsubscribe(pubsub.Pattern),
			Syntax: "[pattern [pattern ...]]", Summary: "Stops listening to some patterns, or to all."},
		{Name: "sunsubscribe", Arity: -1, Flags: listens, Keys: shards, Run: unsubscribe(pubsub.Shard),
			Syntax: "[shardchannel [shardchannel ...]]", Summary: "Stops listening to some shard channels, or to all."},
		{Name: "publish", Arity: 3, Flags: publishes, Run: publish(s.hub.Publish),
			Syntax: "channel message", Summary: "Sends a message to a channel's listeners, and counts the deliveries."},
		{Name: "spublish", Arity: 3, Flags: publishes, Keys: shard, Run: publish(s.hub.PublishShard),
			Syntax: "shardchannel message", Summary: "Sends a message to a shard channel's listeners, and counts them."},
		{Name: "pubsub", Arity: -2, Summary: "Describes the subscriptions.", Subcommands: []engine.Command{
			{Name: "channels", Arity: -2, Flags: asks, Run: s.listChannels(pubsub.Channel),
				Syntax: "[pattern]", Summary: "Lists the channels that have a subscriber."},
			{Name: "shardchannels", Arity: -2, Flags: asks, Run: s.listChannels(pubsub.Shard),
				Syntax: "[pattern]", Summary: "Lists the shard channels that have a subscriber."},
			{Name: "numsub", Arity: -2, Flags: asks, Run: s.countSubscribers(pubsub.Channel),
				Syntax: "[channel [channel ...]]", Summary: "Counts the subscribers of each channel, leaving out patterns."},
			{Name: "shardnumsub", Arity: -2, Flags: asks, Run: s.countSubscribers(pubsub.Shard),
				Syntax: "[shardchannel [shardchannel ...]]", Summary: "Counts the subscribers of each shard channel."},
			{Name: "numpat", Arity: 2, Flags: asks, Run: s.countPatterns,
				Summary: "Counts the distinct patterns that have a subscriber."},
		}},
	}
}

func subscribe(kind pubsub.Kind) func(*engine.Call) error {
	return func(call *engine.Call) error {
		if kind == pubsub.Shard && call.Origin == engine.FromExec {
			return engine.Error("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client")
		}
		c := connOf(call.Session)
		for i, name := range call.Args[1:] {
			c.server.hub.Of(kind).Add(name, c)
			c.confirm(call, i, kind, name)
		}
		return nil
	}
}

func unsubscribe(kind pubsub.Kind) func(*engine.Call) error {
	return func(call *engine.Call) error {
		c := connOf(call.Session)
		subscriptions, names := c.server.hub.Of(kind), call.Args[1:]
		if len(names) == 0 {
			names = nil
			for _, name := range subscriptions.NamesOf(c) {
				names = append(names, []byte(name))
			}
		}
		if len(names) == 0 {
			c.confirm(call, 0, kind, nil)
		}
		for i, name := range names {
			subscriptions.Remove(string(name), c)
			c.confirm(call, i, kind, name)
		}
		return nil
	}
}

// confirm sends a call's nth word that a subscription has begun or ended. A nil name
// stands for none. These are pushes, but EXEC's array needs one element for each
// command, so there the first takes the place of a reply.
func (c *conn) confirm(call *engine.Call, nth int, kind pubsub.Kind, name []byte) {
	hub := &c.server.hub
	count, shards := hub.Of(pubsub.Channel).CountOf(c)+hub.Of(pubsub.Pattern).CountOf(c), hub.Of(pubsub.Shard).CountOf(c)
	c.subscribed = count+shards > 0
	if kind == pubsub.Shard {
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
		c.push(write)
	}
}

func (c *conn) unsubscribeAll() {
	for kind := range pubsub.Shard + 1 {
		c.server.hub.Of(kind).Forget(c)
	}
	c.subscribed = false
}

// Deliver implements pubsub.Subscriber.
func (c *conn) Deliver(message pubsub.Message) {
	c.push(func(w *wire.Writer) {
		switch message.Via {
		case pubsub.Channel:
			w.Push(3)
			w.BulkString("message")
		case pubsub.Shard:
			w.Push(3)
			w.BulkString("smessage")
		case pubsub.Pattern:
			w.Push(4)
			w.BulkString("pmessage")
			w.BulkString(message.Pattern)
		}
		w.Bulk(message.Channel)
		w.Bulk(message.Payload)
	})
}

// onlyListens reports whether a call comes from a subscriber that speaks RESP2, in
// which a message and a reply look alike.
func onlyListens(call *engine.Call) bool {
	c, connected := call.Session.Client.(*conn)
	return connected && c.subscribed && !c.out.Resp3() && call.Origin != engine.FromScript
}

// refuseSubscriber is the gate's rule for a client that onlyListens.
func refuseSubscriber(cmd *engine.Command) error {
	switch cmd.Name {
	case "subscribe", "psubscribe", "ssubscribe", "unsubscribe", "punsubscribe", "sunsubscribe", "ping", "quit", "reset":
		return nil
	}
	return engine.Error("ERR Can't execute '" + cmd.Name + "': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context")
}

// pingSubscriber answers PING in the shape of a message.
func pingSubscriber(call *engine.Call) {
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

func (s *Server) listChannels(kind pubsub.Kind) func(*engine.Call) error {
	return func(call *engine.Call) error {
		if len(call.Args) > 3 {
			return call.SubcommandSyntaxError()
		}
		names := slices.Collect(s.hub.Of(kind).Names())
		if len(call.Args) == 3 {
			pattern := string(call.Args[2])
			names = slices.DeleteFunc(names, func(name string) bool { return !engine.Match(pattern, name) })
		}
		replyAll(call.Reply, call.Reply.Array, names)
		return nil
	}
}

func (s *Server) countSubscribers(kind pubsub.Kind) func(*engine.Call) error {
	return func(call *engine.Call) error {
		call.Reply.Array(2 * len(call.Args[2:]))
		for _, name := range call.Args[2:] {
			call.Reply.Bulk(name)
			call.Reply.Int(int64(s.hub.Of(kind).Count(string(name))))
		}
		return nil
	}
}

func (s *Server) countPatterns(call *engine.Call) error {
	call.Reply.Int(int64(s.hub.Of(pubsub.Pattern).Len()))
	return nil
}
