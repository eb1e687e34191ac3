package server

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tandemkv/tandem/engine"
)

const errLoading engine.Error = "LOADING Redis is loading the dataset in memory"

// progressInterval is the time between the log's lines about a long load.
const progressInterval = 2 * time.Second

// A load counts as long once it has read this much or taken this long.
const (
	longLoadBytes = 2 << 20
	longLoadTime  = time.Second
)

// errStopped ends long work on the disk when the server closes.
var errStopped = errors.New("the server is closing")

// A load is the reading of a dataset, during which clients get LOADING.
type load struct {
	server            *Server
	source            string
	started, reported time.Time
	done, total       int64
	// longOrOver is done once the load has proved long, or has ended.
	longOrOver context.Context
	letIn      context.CancelFunc
}

// beginLoad needs the executor, as endLoad does. The source names the files for the log.
func (s *Server) beginLoad(source string) {
	now := time.Now()
	s.loading = &load{server: s, source: source, started: now, reported: now}
	s.loading.longOrOver, s.loading.letIn = context.WithTimeout(s.stopping, longLoadTime)
	s.engine.HoldExpiry(engine.HeldByLoad, true)
}

// acceptOnceWorthwhile leaves early clients in the listeners' backlog during a short load
// at the start. Most of them would take LOADING for a failure, where a moment's wait is none.
func (s *Server) acceptOnceWorthwhile() {
	longOrOver := s.loading.longOrOver
	for _, listener := range s.listeners {
		s.tasks.Go(func() {
			<-longOrOver.Done()
			s.accept(listener)
		})
	}
}

func (s *Server) endLoad() {
	s.loading.letIn()
	s.loading = nil
	s.engine.HoldExpiry(engine.HeldByLoad, false)
}

// advance notes that done of total bytes are read. It takes the executor for a
// moment, and returns errStopped once the server is closing.
func (l *load) advance(done, total int64) error {
	s := l.server
	s.engine.Lock()
	l.done, l.total = done, total
	s.engine.Unlock()
	if done >= longLoadBytes {
		l.letIn()
	}
	if time.Since(l.reported) >= progressInterval {
		l.reported = time.Now()
		s.log.Info("Loading", "from", l.source, "percent", int(l.percent()), "bytes", done, "of", total)
	}
	if s.stopping.Err() != nil {
		return errStopped
	}
	return nil
}

func (l *load) percent() float64 { return 100 * float64(l.done) / float64(max(l.total, 1)) }

// restore reads the data at the start, without the executor, while clients get LOADING.
// If it fails the server stays in that state, so that nothing saves the part that was read.
func (s *Server) restore() error {
	if err := s.loading.advance(0, 0); err != nil {
		return err
	}
	logged, read := s.settings.Load().AppendOnly, s.loadSnapshot
	if logged {
		read = s.loadLog
	}
	if err := read(); err != nil {
		return err
	}
	s.engine.Lock()
	defer s.engine.Unlock()
	if s.endLoad(); logged {
		s.startLog()
	}
	s.tendLog() // CONFIG SET is allowed during a load
	s.armSaves()
	return nil
}

func (s *Server) describeLoading(info *engine.Info) {
	l := s.loading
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
