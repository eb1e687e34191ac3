package server

import (
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/transport"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// A clientKind says what a connection is used for.
type clientKind uint8

const (
	kindNormal clientKind = iota
	kindPubSub
	kindMonitor
	// kindReplica is a replica's connection to this server, and kindMaster this server's to its primary.
	kindReplica
	kindMaster
)

// kind returns the connection's role, or kindPubSub if it has none and is subscribed.
func (c *conn) kind() clientKind {
	if c.role == kindNormal && c.listener.Subscribed() {
		return kindPubSub
	}
	return c.role
}

// output is the state that decides which bytes join a connection's writer, and when.
type output struct {
	// replying means that one of the connection's commands is running, so out may end in half a reply.
	replying bool
	// deferred holds pushes until the reply is whole.
	deferred wire.Writer
	// unheard takes the replies that CLIENT REPLY has turned off.
	replies replyMode
	unheard wire.Writer
	// overSoftSince is the engine's Uptime when the soft limit was reached, or 0 while under it.
	overSoftSince time.Duration
}

// Push sends what write writes, as a message that answers no request. Any goroutine
// that holds the executor may call it. Pushes keep their order and never land inside a
// reply. A client that is closing gets nothing, and one that is too far behind is dropped.
func (c *conn) Push(write func(*wire.Writer)) {
	if c.Closing() {
		return
	}
	w := &c.out
	// A blocked command's reply is written in the unit of whoever serves it. See also holdsPushes.
	if c.replying || c.session.Blocked() || c.deferred.Len() > 0 || c.server.persistence.SyncsAlways() {
		w = &c.deferred
		w.SetResp3(c.out.Resp3())
	}
	write(w)
	c.checkOutput()
	if !c.replying {
		c.Wake()
	}
}

// releasePushes puts deferred pushes behind the replies, which must be whole.
func (c *conn) releasePushes() {
	if c.deferred.Len() > 0 && !c.holdsPushes() {
		c.out.Take(&c.deferred)
	}
}

// longOutput is how much output a batch may gather before the limits are checked after each command.
const longOutput = 16 << 10

// answer refuses, queues or runs a command, and keeps pushes out of its reply.
func (c *conn) answer(call *engine.Call, refusal error) {
	c.releasePushes()
	c.stepReplies()
	c.replying = true
	c.server.txns.Dispatch(&c.txn, call, refusal)
	if refusal != nil {
		c.server.monitoring.ShowRefusal(call)
	}
	c.replying = false
	c.forgetUnheard()
	c.listener.Answered(call.Command)
	if c.out.Len() > longOutput {
		c.checkOutput()
	}
}

// pendingOutput returns the bytes that the socket has yet to take.
func (c *conn) pendingOutput() int64 {
	pending := int64(c.Unsent() + c.out.Len() + c.deferred.Len())
	if c.role == kindReplica {
		pending += c.replica.Behind()
	}
	return pending
}

func (c *conn) outputLimit() config.OutputLimit {
	limits := &c.server.settings.Load().OutputLimits
	switch c.kind() {
	case kindReplica:
		return c.replica.Widen(limits.Replica)
	case kindPubSub, kindMonitor:
		return limits.PubSub
	}
	return limits.Normal
}

// limitWriters applies the limits in the middle of a reply or a push too. The command goes on, and its output is lost.
func (c *conn) limitWriters() {
	c.out.Unwanted = func(more int) bool {
		c.checkOutputWith(more)
		return c.ending == transport.Drop
	}
	c.deferred.Unwanted = c.out.Unwanted
	c.unheard.Unwanted = func(int) bool { return true }
}

// checkOutput drops a connection that has passed client-output-buffer-limit, or maxmemory-clients by itself.
func (c *conn) checkOutput() { c.checkOutputWith(0) }

func (c *conn) checkOutputWith(more int) {
	if c.server.memory.clients.limit > 0 {
		c.checkMemory(more)
	}
	limit := c.outputLimit()
	if limit.Hard == 0 && limit.Soft == 0 || c.ending == transport.Drop {
		c.overSoftSince = 0
		return
	}
	s, pending := c.server, c.pendingOutput()+int64(more)
	if limit.Soft == 0 || pending < limit.Soft {
		c.overSoftSince = 0
	} else if c.overSoftSince == 0 {
		c.overSoftSince = s.engine.Uptime()
	}
	if limit.Hard > 0 && pending >= limit.Hard || c.overSoftSince != 0 && s.engine.Uptime()-c.overSoftSince > limit.Grace {
		s.logger.Warn("Closing a client that passed client-output-buffer-limit", "client", c.session.Addr, "name", c.session.Name, "unsent", pending)
		s.counters.slowReaders++
		c.Drop()
	}
}

// checkSlowReaders applies the limits to the clients that neither send nor are sent anything more.
func (s *Server) checkSlowReaders() {
	for _, c := range s.conns {
		c.checkOutput()
	}
}
