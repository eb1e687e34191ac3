package persistence

import (
	"context"
	"fmt"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
)

// ErrLoading is the gate's refusal during a load.
const ErrLoading engine.Error = "LOADING Redis is loading the dataset in memory"

// progressInterval is the time between the logger's lines about a long load.
const progressInterval = 2 * time.Second

// A load counts as long once it has read this much or taken this long.
const (
	longLoadBytes = 2 << 20
	longLoadTime  = time.Second
)

// A load is the reading of a dataset, during which clients get LOADING.
type load struct {
	manager           *Manager
	source            string
	started, reported time.Time
	done, total       int64
	// longOrOver is done once the load has proved long, or has ended.
	longOrOver context.Context
	letIn      context.CancelFunc
}

// beginLoad needs the executor, as endLoad does. The source names the files for the logger.
func (m *Manager) beginLoad(source string) {
	now := time.Now()
	m.loading = &load{manager: m, source: source, started: now, reported: now}
	m.loading.longOrOver, m.loading.letIn = context.WithTimeout(m.Stopping, longLoadTime)
	m.Engine.HoldExpiry(engine.HeldByLoad, true)
}

// BeginRestore comes before Restore, and before any client. The channel is closed once the load has proved long, or has ended.
func (m *Manager) BeginRestore() (longOrOver <-chan struct{}) {
	m.beginLoad(m.Settings().Dir)
	return m.loading.longOrOver.Done()
}

// Loading reports whether a dataset is being read.
func (m *Manager) Loading() bool { return m.loading != nil }

func (m *Manager) endLoad() {
	m.loading.letIn()
	m.loading = nil
	m.Engine.HoldExpiry(engine.HeldByLoad, false)
}

// advance notes that done of total bytes are read. It takes the executor for a
// moment, and returns room.ErrStopped once the server is closing.
func (l *load) advance(done, total int64) error {
	m := l.manager
	m.Engine.Lock()
	l.done, l.total = done, total
	m.Engine.Unlock()
	if done >= longLoadBytes {
		l.letIn()
	}
	if time.Since(l.reported) >= progressInterval {
		l.reported = time.Now()
		m.Logger.Info("Loading", "from", l.source, "percent", int(l.percent()), "bytes", done, "of", total)
	}
	if m.Stopping.Err() != nil {
		return room.ErrStopped
	}
	return nil
}

func (l *load) percent() float64 { return 100 * float64(l.done) / float64(max(l.total, 1)) }

// Restore reads the data at the start, without the executor, while clients get LOADING.
// If it fails the server stays in that state, so that nothing saves the part that was read.
func (m *Manager) Restore() error {
	if err := m.loading.advance(0, 0); err != nil {
		return err
	}
	logged, read := m.Settings().AppendOnly, m.loadSnapshot
	if logged {
		read = m.loadLog
	}
	if err := read(); err != nil {
		return err
	}
	m.Engine.Lock()
	defer m.Engine.Unlock()
	if m.endLoad(); logged {
		m.startLog()
	}
	m.tendLog() // CONFIG SET is allowed during a load
	m.armSaves()
	return nil
}

func (m *Manager) describeLoading(section string, info *engine.Info) {
	if section != "persistence" {
		return
	}
	l := m.loading
	if l == nil {
		info.Int("loading", 0)
		return
	}
	info.Int("loading", 1)
	info.Int("loading_start_time", l.started.Unix())
	info.Int("loading_total_bytes", l.total)
	info.Int("loading_loaded_bytes", l.done)
	info.Text("loading_loaded_perc", fmt.Sprintf("%.2f", l.percent()))
	remaining := 1.0
	if l.done > 0 {
		remaining = time.Since(l.started).Seconds() * float64(max(l.total-l.done, 0)) / float64(l.done)
	}
	info.Int("loading_eta_seconds", int64(remaining))
}
