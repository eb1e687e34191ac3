// Package monitoring is the room for watching a server at work: MONITOR, SLOWLOG, LATENCY and Go's profiles.
//
// It changes no data and no reply, and whatever it shows of a command has been through
// access.Redact. A Manager needs the executor.
package monitoring

import (
	"cmp"
	"time"

	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// A Client is the connection behind a session.
type Client interface {
	// BecomeMonitor returns false for a connection that is one already, or has another role.
	BecomeMonitor() bool
	// Push sends what write writes, between replies.
	Push(write func(*wire.Writer))
	// UnixSocket returns the path of the socket that the client came through, if it did.
	UnixSocket() (path string, unix bool)
}

// A Manager holds the monitors of one server, and what it remembers of slow work.
type Manager struct {
	room.Env
	monitors []Client
	// monitored switches the monitors' observer on.
	monitored bool
	slowlog   slowlog
	latency   latencyMonitor
}

// New adds MONITOR, SLOWLOG and LATENCY's subcommands to the engine.
func New(env room.Env) *Manager {
	m := &Manager{Env: env}
	m.Engine.Register("server", m.latencyCommands())
	m.setUpSlowlog()
	m.setUpMonitor()
	return m
}

// Adopt puts settings in force.
func (m *Manager) Adopt(settings *config.Values) {
	m.slowlog.threshold = thresholdOf(settings.SlowlogThreshold, time.Microsecond)
	m.latency.threshold = thresholdOf(cmp.Or(settings.LatencyThreshold, -1), time.Millisecond)
	m.Engine.TrackLatency, m.Engine.Percentiles = settings.LatencyTracking, settings.LatencyPercentiles
}
