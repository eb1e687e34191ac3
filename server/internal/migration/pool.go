package migration

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/config"
)

// Connections are kept because a tool that moves a million keys one by one would run out of ports.
const (
	mostIdle    = 16
	longestIdle = 10 * time.Second
)

// A route tells which calls may share a connection. One that brings
// no password must not inherit the login of another, and one that does logs in anew.
type route struct {
	addr   string
	logsIn bool
}

// open returns a connection that has been greeted. If a kept one proves closed, nothing of the keys has been sent yet.
func (m *Manager) open(o order) (*target, error) {
	to := route{net.JoinHostPort(o.host, o.port), o.auth != nil}
	t := m.take(to)
	kept := t != nil
	if !kept {
		var err error
		if t, err = m.dial(o, to); err != nil {
			m.Logger.Warn("MIGRATE cannot reach its target", "target", to.addr, "error", err)
			if errors.Is(err, syscall.ECONNREFUSED) {
				return nil, errWriting // as from Redis, which learns of it only then
			}
			return nil, errConnecting
		}
	}
	err := greet(o, t)
	switch {
	case err == nil:
		return t, nil
	case kept && t.failure != nil && !errors.Is(err, os.ErrDeadlineExceeded):
		t.hangUp()
		return m.open(o)
	}
	m.drop(t)
	return nil, err
}

func (m *Manager) dial(o order, to route) (*target, error) {
	// Go would take an empty host for this machine, and a word for the name of a service.
	if _, err := strconv.ParseUint(o.port, 10, 16); err != nil || !config.IsHost(o.host) {
		return nil, errors.New("that is no host and port")
	}
	var secure *tls.Config
	if settings := m.Settings(); settings.TLSCluster || settings.TLSReplication {
		var err error
		if secure, err = access.PeerTLS(settings); err != nil {
			return nil, err
		}
	}
	ctx, hangUp := context.WithCancel(m.Stopping)
	socket, err := access.DialPeer(ctx, to.addr, o.timeout, secure, &m.tasks)
	if err != nil {
		hangUp()
		return nil, err
	}
	return &target{route: to, socket: socket, hangUp: hangUp, in: bufio.NewReaderSize(socket, longestReply)}, nil
}

func (m *Manager) take(to route) *target {
	i := slices.IndexFunc(m.idle, func(t *target) bool { return t.route == to })
	if i < 0 {
		return nil
	}
	t := m.idle[i]
	m.idle = slices.Delete(m.idle, i, i+1)
	return t
}

// release keeps a connection if it is in step: a reply too many would later pass for an acknowledgement.
func (m *Manager) release(t *target) {
	if t.failure != nil || t.in.Buffered() > 0 {
		m.drop(t)
		return
	}
	if len(m.idle) == mostIdle {
		m.closeOldest()
	}
	t.usedAt = time.Now()
	m.idle = append(m.idle, t)
}

// drop logs the cause of a failure, for which Redis's replies have no room.
func (m *Manager) drop(t *target) {
	if t.hangUp(); t.failure != nil {
		m.Logger.Warn("MIGRATE has lost its target", "target", t.addr, "error", t.failure)
	}
}

func (m *Manager) closeOldest() { m.take(m.idle[0].route).hangUp() }

// Tend runs at each tick.
func (m *Manager) Tend(now time.Time) {
	for len(m.idle) > 0 && now.Sub(m.idle[0].usedAt) > longestIdle {
		m.closeOldest()
	}
}

// Close waits until the connections are closed. It is called without the executor, once the server is stopping and has no clients.
func (m *Manager) Close() { m.tasks.Wait() }
