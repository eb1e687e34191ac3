package messages

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/buffers"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/roster"
)

// A subscriptionKind is one of the three separate spaces that a client can subscribe in.
type subscriptionKind uint8

// The kinds of subscription.
const (
	byChannel subscriptionKind = iota
	byPattern
	byShard
)

// A message is good only until deliver returns.
type message struct {
	// Via is the kind of subscription that matched; Pattern is set if that is a pattern.
	Via     subscriptionKind
	Pattern string
	Channel []byte
	Payload *buffers.Shared
}

// A hub holds the subscriptions of one server. The zero value has none.
type hub struct {
	// Events chooses the keyspace notifications that are published.
	Events config.Events

	rosters [byShard + 1]roster.Roster[*Listener]
	// channel and payload are reused for notifications.
	channel, payload []byte
	// sending is the payload of the message that is being delivered.
	sending buffers.Shared
}

// Of returns the subscriptions of one kind, to read or to change.
func (h *hub) Of(kind subscriptionKind) *roster.Roster[*Listener] { return &h.rosters[kind] }

// Publish delivers a message once for each subscription to the channel or to a
// pattern that it fits, and returns their number.
func (h *hub) Publish(channel, payload []byte) int {
	h.sending.Text = payload
	defer h.sending.Done()
	name := string(channel)
	n := h.deliver(name, message{Via: byChannel, Channel: channel, Payload: &h.sending})
	for pattern := range h.Of(byPattern).Names() {
		if engine.Match(pattern, name) {
			n += h.deliver(pattern, message{Via: byPattern, Pattern: pattern, Channel: channel, Payload: &h.sending})
		}
	}
	return n
}

// PublishShard is Publish for a shard channel, which no pattern fits.
func (h *hub) PublishShard(channel, payload []byte) int {
	h.sending.Text = payload
	defer h.sending.Done()
	return h.deliver(string(channel), message{Via: byShard, Channel: channel, Payload: &h.sending})
}

func (h *hub) deliver(name string, msg message) (n int) {
	for subscriber := range h.Of(msg.Via).Members(name) {
		subscriber.deliver(msg)
		n++
	}
	return n
}
