package monitoring

import (
	"maps"
	"slices"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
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

func (m *Manager) latencyCommands() []engine.Command {
	return []engine.Command{{Name: "latency", Subcommands: []engine.Command{
		{Name: "latest", Arity: 2, Flags: room.Admin, Run: m.latencyLatest,
			Summary: "Returns the latest and the longest delay of each event."},
		{Name: "history", Arity: 3, Flags: room.Admin, Run: m.latencyHistory,
			Syntax: "event", Summary: "Returns the times and lengths of an event's recent delays."},
		{Name: "reset", Arity: -2, Flags: room.Admin, Run: m.latencyReset,
			Syntax: "[event [event ...]]", Summary: "Forgets the named events, or all."},
	}}}
}

// NoteLatency records an event if it reached latency-monitor-threshold.
func (m *Manager) NoteLatency(event string, took time.Duration) {
	if took >= m.latency.threshold {
		m.latency.add(event, spike{m.Engine.Now().Unix(), took.Milliseconds()})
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

func (m *Manager) latencyLatest(call *engine.Call) error {
	call.Reply.Array(len(m.latency.events))
	for _, event := range slices.Sorted(maps.Keys(m.latency.events)) {
		h := m.latency.events[event]
		last := h.spikes[len(h.spikes)-1]
		call.Reply.Array(4)
		call.Reply.BulkString(event)
		call.Reply.Int(last.second)
		call.Reply.Int(last.millis)
		call.Reply.Int(h.worst)
	}
	return nil
}

func (m *Manager) latencyHistory(call *engine.Call) error {
	var spikes []spike
	if h := m.latency.events[string(call.Args[2])]; h != nil {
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

func (m *Manager) latencyReset(call *engine.Call) error {
	before := len(m.latency.events)
	if len(call.Args) == 2 {
		clear(m.latency.events)
	}
	for _, event := range call.Args[2:] {
		delete(m.latency.events, string(event))
	}
	call.Reply.Int(int64(before - len(m.latency.events)))
	return nil
}
