// Package pubsub routes published messages to subscribers, and turns changes of
// keys into such messages. A message is handed over before Publish returns and is
// never stored, so each subscriber gets messages in the order of publishing.
package pubsub

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/roster"
)

// A Kind is one of the three separate spaces that a client can subscribe in.
type Kind uint8

// The kinds of subscription.
const (
	Channel Kind = iota
	Pattern
	Shard
)

// A Message is good only until Deliver returns.
type Message struct {
	// Via is the kind of subscription that matched; Pattern is set if that is a pattern.
	Via              Kind
	Pattern          string
	Channel, Payload []byte
}

// A Subscriber takes messages. Deliver must not wait, or change any subscription.
type Subscriber interface {
	comparable
	Deliver(Message)
}

// A Hub holds the subscriptions of one server. The zero value has none.
type Hub[S Subscriber] struct {
	// Events chooses the keyspace notifications that are published.
	Events Events

	rosters [Shard + 1]roster.Roster[S]
	// channel and payload are reused for notifications.
	channel, payload []byte
}

// Of returns the subscriptions of one kind, to read or to change.
func (h *Hub[S]) Of(kind Kind) *roster.Roster[S] { return &h.rosters[kind] }

// Publish delivers a message once for each subscription to the channel or to a
// pattern that it fits, and returns their number.
func (h *Hub[S]) Publish(channel, payload []byte) int {
	name := string(channel)
	n := h.deliver(name, Message{Via: Channel, Channel: channel, Payload: payload})
	for pattern := range h.Of(Pattern).Names() {
		if engine.Match(pattern, name) {
			n += h.deliver(pattern, Message{Via: Pattern, Pattern: pattern, Channel: channel, Payload: payload})
		}
	}
	return n
}

// PublishShard is Publish for a shard channel, which no pattern fits.
func (h *Hub[S]) PublishShard(channel, payload []byte) int {
	return h.deliver(string(channel), Message{Via: Shard, Channel: channel, Payload: payload})
}

func (h *Hub[S]) deliver(name string, message Message) (n int) {
	for subscriber := range h.Of(message.Via).Members(name) {
		subscriber.Deliver(message)
		n++
	}
	return n
}
