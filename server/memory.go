package server

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/process"
)

const errOOM engine.Error = "OOM command not allowed when used memory > 'maxmemory'."

type memoryState struct {
	limited bool
	// slice is the longest that a command is held up by evicting what no write has added.
	slice time.Duration
	// exhausted means that the latest command from a client found the limit passed and nothing to evict.
	exhausted bool
	peak      int64
	clients   clientMemory
	activity  process.Activity
}

func (s *Server) limitMemory(settings config.Memory) {
	s.memory.limited, s.memory.exhausted = settings.MaxMemory > 0, s.memory.exhausted && settings.MaxMemory > 0
	s.memory.slice = evictionSlice(settings.EvictionTenacity)
	s.engine.LimitMemory(engine.MemoryLimit{
		Bytes: settings.MaxMemory, Policy: settings.MaxMemoryPolicy, Samples: settings.MaxMemorySamples,
		LogFactor: settings.LFULogFactor, DecayMinutes: settings.LFUDecayTime,
	})
}

func evictionSlice(tenacity int) time.Duration {
	const usual, usualSlice = 10, 500 * time.Microsecond
	switch {
	case tenacity <= usual:
		return usualSlice * time.Duration(tenacity) / usual
	case tenacity < 100:
		return time.Duration(float64(usualSlice) * math.Exp2(float64(tenacity-usual)/5))
	}
	return math.MaxInt64 / 2 // so that a deadline doesn't overflow
}

// lacksMemory is the gate's rule under maxmemory. It makes room before a client's
// command, which is between two units, and reports whether the call must be refused.
func (s *Server) lacksMemory(call *engine.Call) bool {
	if call.Origin == engine.FromScript {
		// The verdict is that of the script's start. One that has written can't be stopped halfway.
		return s.memory.exhausted && call.Command.Flags&engine.DenyOOM != 0 && !call.Script.AllowOOM && !call.Script.Wrote
	}
	if s.engine.Busy() {
		return false
	}
	s.pauseLeft() // a pause whose time is up must not hold back eviction
	s.notePeak()
	started := s.engine.Uptime()
	s.memory.exhausted = !s.engine.MakeRoom(s.memory.slice)
	s.monitoring.NoteLatency("eviction-cycle", s.engine.Uptime()-started)
	return s.memory.exhausted && (call.Flags()&engine.DenyOOM != 0 || growsTransaction(call))
}

// growsTransaction reports whether a call comes within MULTI and doesn't end it. A queue takes memory, whatever is in it.
func growsTransaction(call *engine.Call) bool {
	switch call.Command.Name {
	case "exec", "discard", "reset", "quit":
		return false
	}
	return connOf(call.Session).txn.Open()
}

// notePeak returns the memory in use.
func (s *Server) notePeak() int64 {
	used := s.engine.UsedMemory()
	s.memory.peak = max(s.memory.peak, used)
	return used
}

func (s *Server) describeMemory(info *engine.Info) {
	size := func(name string, bytes int64) {
		info.Int(name, bytes)
		info.Text(name+"_human", humanSize(bytes))
	}
	settings, used, resident, heap := s.settings.Load(), s.notePeak(), process.Resident(), process.ReadHeap()
	size("used_memory", used)
	size("used_memory_rss", resident)
	size("used_memory_peak", s.memory.peak)
	info.Text("used_memory_peak_perc", fmt.Sprintf("%.2f%%", 100*float64(used)/float64(s.memory.peak)))
	fixed, tables := s.engine.Overhead()
	overhead := fixed
	for _, t := range tables {
		overhead += t.Main + t.Expires
	}
	info.Int("used_memory_overhead", overhead)
	info.Int("used_memory_startup", fixed)
	info.Int("used_memory_dataset", used-overhead)
	info.Text("used_memory_dataset_perc", fmt.Sprintf("%.2f%%", 100*float64(used-overhead)/float64(max(used-fixed, 1))))
	info.Int("allocator_allocated", heap.Objects)
	info.Int("allocator_active", heap.Objects+heap.Overhead)
	info.Int("allocator_resident", heap.Objects+heap.Overhead+heap.Free)
	if total := process.SystemMemory(); total > 0 {
		size("total_system_memory", total)
	}
	size("maxmemory", settings.MaxMemory)
	info.Text("maxmemory_policy", settings.MaxMemoryPolicy)
	info.Text("mem_fragmentation_ratio", fmt.Sprintf("%.2f", float64(resident)/float64(used)))
	info.Int("mem_fragmentation_bytes", resident-used)
	var clients, replicas int64
	for _, c := range s.conns {
		if held := c.memory(); c.role == kindReplica {
			replicas += held
		} else {
			clients += held
		}
	}
	info.Int("mem_clients_slaves", replicas)
	info.Int("mem_clients_normal", clients)
	info.Text("mem_allocator", "go")
	// A deleted value is the collector's at once, so none ever waits for a thread to free it.
	info.Int("lazyfree_pending_objects", 0)
	info.Int("lazyfreed_objects", 0)
	info.Int("go_heap_live", heap.Live)
	info.Int("go_gc_cycles", heap.Collections)
}

// memoryStats takes its figures from INFO, to which several rooms add, so the two can't disagree.
func (s *Server) memoryStats(call *engine.Call) error {
	figures := map[string]float64{}
	for line := range strings.Lines(s.engine.Info("memory") + s.engine.Info("persistence")) {
		name, value, _ := strings.Cut(strings.TrimRight(line, "%\r\n"), ":")
		figures[name], _ = strconv.ParseFloat(value, 64) // text is of no use here
	}
	fixed, tables := s.engine.Overhead()
	tables = slices.DeleteFunc(tables, func(t engine.Tables) bool { return t.Keys == 0 })
	var keys float64
	for _, t := range tables {
		keys += float64(t.Keys)
	}
	if figures["keys"] = keys; keys > 0 {
		figures["per_key"] = (figures["used_memory"] - float64(fixed)) / keys
	}
	counts := [][2]string{
		{"peak.allocated", "used_memory_peak"}, {"total.allocated", "used_memory"}, {"startup.allocated", "used_memory_startup"},
		{"replication.backlog", "mem_replication_backlog"}, {"clients.slaves", "mem_clients_slaves"}, {"clients.normal", "mem_clients_normal"},
		{"aof.buffer", "aof_buffer_length"}, {"lua.caches", "used_memory_scripts_eval"}, {"functions.caches", "used_memory_functions"},
		{"overhead.total", "used_memory_overhead"}, {"keys.count", "keys"}, {"keys.bytes-per-key", "per_key"},
		{"dataset.bytes", "used_memory_dataset"}, {"allocator.allocated", "allocator_allocated"}, {"allocator.active", "allocator_active"},
		{"allocator.resident", "allocator_resident"}, {"fragmentation.bytes", "mem_fragmentation_bytes"},
	}
	ratios := [][2]string{
		{"dataset.percentage", "used_memory_dataset_perc"}, {"peak.percentage", "used_memory_peak_perc"}, {"fragmentation", "mem_fragmentation_ratio"},
	}
	reply := call.Reply
	count := func(name string, n int64) {
		reply.BulkString(name)
		reply.Int(n)
	}
	reply.Map(len(counts) + len(ratios) + len(tables))
	for _, names := range counts {
		count(names[0], int64(figures[names[1]]))
	}
	for _, names := range ratios {
		reply.BulkString(names[0])
		reply.Double(figures[names[1]])
	}
	for _, t := range tables {
		reply.BulkString("db." + strconv.Itoa(t.DB))
		reply.Map(2)
		count("overhead.hashtable.main", t.Main)
		count("overhead.hashtable.expires", t.Expires)
	}
	return nil
}

// humanSize spells bytes as the _human fields of INFO do, such as 1.50M.
func humanSize(bytes int64) string {
	if bytes < 1024 {
		return fmt.Sprintf("%dB", bytes)
	}
	amount, units := float64(bytes)/1024, "KMGTP"
	for ; amount >= 1024 && len(units) > 1; units = units[1:] {
		amount /= 1024
	}
	return fmt.Sprintf("%.2f%c", amount, units[0])
}
