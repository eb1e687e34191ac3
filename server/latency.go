package server

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
)

// keptSpikes is the length of each event's history.
const keptSpikes = 160

// A latencyMonitor remembers when the executor was held for long, by the name of the cause.
type latencyMonitor struct {
	threshold time.Duration
	events    map[string]*spikeHistory
}

type spikeHistory struct {
	// spikes holds the longest of each second, oldest first. It is never empty.
	spikes []spike
	// worst is the longest since the reset, in milliseconds.
	worst int64
}

type spike struct{ second, millis int64 }

func (s *Server) latencyCommands() []engine.Command {
	return []engine.Command{{Name: "latency", Subcommands: []engine.Command{
		{Name: "latest", Arity: 2, Flags: admin, Run: s.latencyLatest,
			Summary: "Returns the latest and the longest delay of each event."},
		{Name: "history", Arity: 3, Flags: admin, Run: s.latencyHistory,
			Syntax: "event", Summary: "Returns the times and lengths of an event's recent delays."},
		{Name: "reset", Arity: -2, Flags: admin, Run: s.latencyReset,
			Syntax: "[event [event ...]]", Summary: "Forgets the named events, or all."},
	}}}
}

func (s *Server) setThresholds(settings config.Monitoring) {
	s.slowlog.threshold = thresholdOf(settings.SlowlogThreshold, time.Microsecond)
	s.latency.threshold = thresholdOf(cmp.Or(settings.LatencyThreshold, -1), time.Millisecond)
	s.engine.TrackLatency, s.engine.Percentiles = settings.LatencyTracking, settings.LatencyPercentiles
}

// noteLatency records an event if it reached latency-monitor-threshold.
func (s *Server) noteLatency(event string, took time.Duration) {
	if took >= s.latency.threshold {
		s.latency.add(event, spike{s.engine.Now().Unix(), took.Milliseconds()})
	}
}

func (m *latencyMonitor) add(event string, latest spike) {
	if m.events == nil {
		m.events = map[string]*spikeHistory{}
	}
	h := m.events[event]
	if h == nil {
		h = &spikeHistory{spikes: []spike{latest}}
		m.events[event] = h
	}
	h.worst = max(h.worst, latest.millis)
	if last := &h.spikes[len(h.spikes)-1]; last.second == latest.second {
		last.millis = max(last.millis, latest.millis)
	} else {
		h.spikes = append(h.spikes[max(len(h.spikes)+1-keptSpikes, 0):], latest)
	}
}

func (s *Server) latencyLatest(call *engine.Call) error {
	call.Reply.Array(len(s.latency.events))
	for _, event := range slices.Sorted(maps.Keys(s.latency.events)) {
		h := s.latency.events[event]
		last := h.spikes[len(h.spikes)-1]
		call.Reply.Array(4)
		call.Reply.BulkString(event)
		call.Reply.Int(last.second)
		call.Reply.Int(last.millis)
		call.Reply.Int(h.worst)
	}
	return nil
}

func (s *Server) latencyHistory(call *engine.Call) error {
	var spikes []spike
	if h := s.latency.events[string(call.Args[2])]; h != nil {
		spikes = h.spikes
	}
	call.Reply.Array(len(spikes))
	for _, each := range spikes {
		call.Reply.Array(2)
		call.Reply.Int(each.second)
		call.Reply.Int(each.millis)
	}
	return nil
}

func (s *Server) latencyReset(call *engine.Call) error {
	before := len(s.latency.events)
	if len(call.Args) == 2 {
		clear(s.latency.events)
	}
	for _, event := range call.Args[2:] {
		delete(s.latency.events, string(event))
	}
	call.Reply.Int(int64(before - len(s.latency.events)))
	return nil
}
