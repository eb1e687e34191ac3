package server

import (
	"cmp"
	"slices"

	"github.com/tandemkv/tandem/server/internal/transport"
)

// clientMemory is the running total that maxmemory-clients bounds. It is kept only while there is a limit.
type clientMemory struct{ limit, total int64 }

// limitClients evicts nobody itself, since it runs within a command.
func (s *Server) limitClients(limit int64) {
	if limit > 0 && s.memory.clients.limit == 0 {
		s.recountClients()
	}
	s.memory.clients.limit = limit
}

func (s *Server) recountClients() {
	for _, c := range s.conns {
		c.count(c.memory())
	}
}

// count makes bytes the connection's part of the total. The links of replication have none.
func (c *conn) count(bytes int64) {
	if c.role == kindReplica || c.role == kindMaster || c.ending == transport.Drop {
		bytes = 0
	}
	c.server.memory.clients.total += bytes - c.counted
	c.counted = bytes
}

// checkMemory counts the connection with more bytes of output. It may run in the middle of a unit, where
// other clients must be left alone, so it evicts only a connection that passes the limit by itself.
func (c *conn) checkMemory(more int) {
	if c.count(c.memory() + int64(more)); c.counted > c.server.memory.clients.limit && !c.labels.noEvict {
		c.evict(c.counted)
	}
}

// checkAnnounced evicts a connection whose unfinished request could never fit, before it has pushed others out.
func (c *conn) checkAnnounced() {
	limit, announced := c.server.memory.clients.limit, int64(c.input.framer.Announced())
	if limit > 0 && announced > limit && !c.labels.noEvict && !c.Closing() {
		c.evict(announced)
	}
}

func (s *Server) clientsHoldTooMuch() bool {
	return s.memory.clients.limit > 0 && s.memory.clients.total > s.memory.clients.limit
}

// evictClients closes the largest clients until the rest fit the limit.
func (s *Server) evictClients() {
	if s.clientsHoldTooMuch() {
		s.evictLargest()
	}
}

func (s *Server) evictLargest() {
	s.recountClients() // some may have read their replies since
	candidates := s.clientsThat(func(c *conn) bool { return c.counted > 0 && !c.labels.noEvict })
	slices.SortStableFunc(candidates, func(a, b *conn) int { return cmp.Compare(b.counted, a.counted) })
	for _, c := range candidates {
		if !s.clientsHoldTooMuch() {
			return
		}
		c.evict(c.counted)
	}
}

// evict closes a connection for the bytes that it holds, or has announced.
func (c *conn) evict(bytes int64) {
	c.server.logger.Warn("Closing a client to keep within maxmemory-clients", "client", c.session.Addr, "name", c.session.Name, "bytes", bytes)
	c.server.counters.evicted++
	c.Drop()
}
