// Package messages is the room for what clients are told unasked: published messages, keyspace
// notifications, and the invalidations of client tracking.
//
// A message is handed over as it is published and never stored, so each subscriber gets messages
// in the order of publishing. A client may be told of a key that hasn't changed, but a key is never
// forgotten without its readers being told; as in Redis, a key is its name in any database.
// Everything here needs the executor.
package messages

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// A Host is the server around the listeners.
type Host interface {
	// Listener returns that of the connection with an ID, or nil.
	Listener(id int64) *Listener
}

// A Client is the connection behind a session.
type Client interface {
	Listener() *Listener
	// Push sends what write writes, between replies. It must not wait, or change any subscription.
	Push(write func(*wire.Writer))
	Resp3() bool
	Closing() bool
	InTransaction() bool
	// MayRead reports whether a broadcast may name the key to the client.
	MayRead(key string) bool
}

// A Manager holds the subscriptions of one server, and what its clients track.
type Manager struct {
	room.Env
	host    Host
	hub     hub
	tracked trackingTable
	// These switch observers on: keyspace events are wanted, a client has asked for tracking.
	notifying, everTracked bool
}

// New adds the commands of pub/sub to the engine, and those of tracking to its CLIENT.
func New(env room.Env, host Host) *Manager {
	m := &Manager{Env: env, host: host}
	m.setUpPubSub()
	m.setUpTracking()
	return m
}

// Adopt puts settings in force.
func (m *Manager) Adopt(settings *config.Values) {
	m.hub.Events, m.notifying = settings.KeyspaceEvents, settings.KeyspaceEvents != 0
	m.tracked.MaxKeys = settings.TrackingTableMaxKeys
}

// A Listener is one connection's part of the state. It must not be copied once in use.
type Listener struct {
	manager    *Manager
	session    *engine.Session
	client     Client
	subscribed bool
	// subscriptionBytes is the sum of entrySize over its subscriptions.
	subscriptionBytes int
	cache             cache
}

// entrySize estimates the bytes that a roster spends on a pair.
func entrySize(nameLength int) int { return nameLength + 96 }

// Size estimates the bytes that its subscriptions and tracked prefixes take.
func (l *Listener) Size() int { return l.subscriptionBytes + l.cache.prefixBytes }

// NewListener returns one that listens to nothing.
func (m *Manager) NewListener(session *engine.Session, client Client) Listener {
	return Listener{manager: m, session: session, client: client}
}

func listenerOf(call *engine.Call) *Listener { return call.Session.Client.(Client).Listener() }
