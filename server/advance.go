package server

import (
	"errors"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/buffers"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// outputHighWater is how much unsent output stops a client's further commands until
// it has read it. Its input is still taken, so a client that writes a whole
// pipeline before it reads can't deadlock.
const outputHighWater = 64 << 20

// Advance implements transport.Handler. It parses without the executor, and takes
// the executor once for each batch of requests.
func (c *conn) Advance(arrived, out []byte, unsent int) ([]byte, *buffers.Queue, transport.Verdict) {
	s := c.server
	c.input.receive(arrived)
	defer c.input.keep()
	reading := false // the client is working through a long reply
	for {
		c.input.guest = c.isGuest()
		more := c.input.parse(int(s.settings.Load().ProtoMaxBulkLen))
		c.input.resolve(s.engine)
		s.engine.Lock()
		reading = reading || 0 < unsent && unsent < c.unsent
		c.unsent = unsent
		if s.memory.clients.limit > 0 { // a request that is too large must not run
			c.unread = len(c.input.data)
			c.checkMemory(0)
		}
		c.runBatch()
		if !more || c.input.held {
			break
		}
		s.engine.Unlock()
		c.input.shrink()
	}
	defer s.engine.Unlock()
	c.releasePushes()
	if c.role == kindReplica {
		c.feedReplica(len(arrived) > 0)
	}
	c.unread = len(c.input.data)
	c.checkOutput()
	c.checkAnnounced()
	s.evictClients()
	s.counters.noteTraffic(len(arrived), c.out.Len())
	c.checkIdle(len(arrived) > 0 || c.out.Len() > 0 || reading)
	c.checkGuest()
	c.checkBuffers()
	c.noteLogEnd()
	verdict := c.verdict(len(arrived) > 0)
	c.unsent += c.out.Len()
	out, long := c.out.HandOver(out)
	return out, long, verdict
}

func (c *conn) runBatch() {
	in := &c.input
	if len(in.hints) > 1 {
		c.server.engine.Prefetch(c.session.DB, in.hints)
	}
	ran := 0
	for ; ran < len(in.requests) && !c.waiting(); ran++ {
		if args := in.argsOf(ran); len(args) > 0 && !c.handle(in.requests[ran].command, args) {
			break
		}
	}
	in.consume(ran)
	if in.fault != nil && ran == len(in.requests) && !c.waiting() {
		c.server.logger.Debug("Closing a client after a protocol error", "client", c.session.Addr, "error", in.fault)
		c.out.Error(engine.ErrorText(in.fault))
		c.ending = transport.Finish
	}
	in.held = ran < len(in.requests) || c.waiting()
	if c.Closing() {
		in.data = nil
	}
}

// waiting reports whether the client's next command can't run yet, or ever.
func (c *conn) waiting() bool {
	return c.Closing() || c.session.Blocked() || c.choked()
}

// Backlog counts the output that the socket had not taken at the latest Advance, and all since.
func (c *conn) Backlog() int { return c.unsent + c.out.Len() }

func (c *conn) choked() bool { return c.Backlog() > outputHighWater }

// handle refuses, queues or runs one request. It returns false if the gate has
// postponed it; whatever postponed it must Wake the connection later.
func (c *conn) handle(command *engine.Command, args [][]byte) bool {
	debugger := &c.server.scripts.Debugger
	if debugger.Takes(&c.session, args) {
		return true
	}
	call := &c.call
	call.Args, call.Command = args, command
	refusal := c.server.engine.Admit(call)
	if call.Command == nil && isHTTP(args[0]) {
		c.dropHTTP()
	}
	postponed := refusal != nil && errors.Is(refusal, engine.ErrPostponed)
	if !postponed {
		if c.answer(call, refusal); refusal != nil {
			debugger.Refused(call)
		}
	}
	call.Args = nil
	return !postponed
}

// checkBuffers closes a connection that holds more memory than it may.
func (c *conn) checkBuffers() {
	limit := c.server.settings.Load().ClientQueryBufferLimit
	if !c.Closing() && int64(c.unread+c.txn.Size()) > limit {
		c.server.logger.Warn("Closing a client that passed client-query-buffer-limit", "client", c.session.Addr, "limit", limit)
		c.server.counters.overfull++
		c.server.engine.Unblock(&c.session, func(engine.Sink) {})
		c.out.Error("ERR client-query-buffer-limit exceeded, closing the connection")
		c.ending = transport.Finish
	}
}

func (c *conn) verdict(asked bool) transport.Verdict {
	switch {
	case c.Closing():
		return c.ending
	case c.choked() || c.role == kindReplica && c.replica.Hungry():
		return transport.Resume
	case asked && c.txn.Outraced() && c.server.settings.Load().ConflictBackoff:
		// The client will try again at once, and its doomed commands would stand in line before the next winner's.
		return transport.Linger
	}
	return transport.Continue
}
