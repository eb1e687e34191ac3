package server

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
)

type counters struct {
	connections, rejected int64
	// These count the clients closed for their output, for their input, and for maxmemory-clients.
	slowReaders, overfull, evicted int64
	reads, writes                  int64
	bytesIn, bytesOut              int64

	commandRate, inputRate, outputRate rate
	sampledAt                          time.Time
}

// noteTraffic counts what one Advance took from the socket and has for it.
func (c *counters) noteTraffic(in, out int) {
	c.bytesIn, c.reads = c.bytesIn+int64(in), c.reads+int64(min(in, 1))
	c.bytesOut, c.writes = c.bytesOut+int64(out), c.writes+int64(min(out, 1))
}

// A rate is how fast a total grew over the second or so before its latest sample.
type rate struct {
	perSecond float64
	total     int64
}

func (r *rate) sample(total int64, elapsed time.Duration) {
	*r = rate{float64(total-r.total) / elapsed.Seconds(), total}
}

func (c *counters) sampleRate(now time.Time, e *engine.Engine) {
	if elapsed := now.Sub(c.sampledAt); elapsed >= time.Second {
		c.commandRate.sample(e.CommandsProcessed(), elapsed)
		c.inputRate.sample(c.bytesIn, elapsed)
		c.outputRate.sample(c.bytesOut, elapsed)
		c.sampledAt = now
	}
}

func (s *Server) infoCommands() []engine.Command {
	return []engine.Command{
		{Name: "info", Arity: -1, Flags: room.Anytime, Categories: []string{"dangerous"}, Run: s.info,
			Syntax: "[section [section ...]]", Summary: "Describes the server's state and counters."},
		{Name: "time", Arity: 1, Flags: room.Anytime | engine.Fast, Run: s.time,
			Summary: "Returns the Unix time in seconds and microseconds."},
		{Name: "memory", Subcommands: []engine.Command{{Name: "stats", Arity: 2, Run: s.memoryStats,
			Summary: "Returns the figures of INFO memory, and the size of each database's tables."}}},
		{Name: "module", Arity: -2, Summary: "Tells of modules, which Tandem can't load.", Subcommands: []engine.Command{
			{Name: "list", Arity: 2, Flags: engine.Admin | engine.NoScript, Run: listModules, Summary: "Returns an empty list."},
		}},
	}
}

func listModules(call *engine.Call) error {
	call.Reply.Array(0)
	return nil
}

func (s *Server) time(call *engine.Call) error {
	now := s.engine.Now()
	call.Reply.Array(2)
	call.Reply.BulkString(strconv.FormatInt(now.Unix(), 10))
	call.Reply.BulkString(strconv.Itoa(now.Nanosecond() / 1000))
	return nil
}

func (s *Server) info(call *engine.Call) error {
	asked := map[string]bool{"default": len(call.Args) == 1}
	for _, arg := range call.Args[1:] {
		asked[strings.ToLower(string(arg))] = true
	}
	var sections []string
	for _, title := range []string{
		"Server", "Clients", "Memory", "Persistence", "Stats", "Replication", "CPU", "Transactions", "Scripting",
		"Commandstats", "Errorstats", "Latencystats", "Cluster", "Keyspace",
	} {
		name := strings.ToLower(title)
		if asked[name] || asked["all"] || asked["everything"] || asked["default"] && name != "commandstats" && name != "latencystats" {
			sections = append(sections, "# "+title+"\r\n"+s.engine.Info(name))
		}
	}
	call.Reply.Verbatim("txt", strings.Join(sections, "\r\n"))
	return nil
}

func (s *Server) describe(section string, info *engine.Info) {
	switch section {
	case "server":
		s.describeServer(info)
	case "clients":
		s.describeConnections(info)
	case "memory":
		s.describeMemory(info)
	case "stats":
		info.Int("total_connections_received", s.counters.connections)
		info.Int("rejected_connections", s.counters.rejected)
		info.Int("instantaneous_ops_per_sec", int64(s.counters.commandRate.perSecond))
		info.Int("total_net_input_bytes", s.counters.bytesIn)
		info.Int("total_net_output_bytes", s.counters.bytesOut)
		info.Text("instantaneous_input_kbps", fmt.Sprintf("%.2f", s.counters.inputRate.perSecond/1024))
		info.Text("instantaneous_output_kbps", fmt.Sprintf("%.2f", s.counters.outputRate.perSecond/1024))
		info.Int("total_reads_processed", s.counters.reads)
		info.Int("total_writes_processed", s.counters.writes)
		info.Int("client_query_buffer_limit_disconnections", s.counters.overfull)
		info.Int("client_output_buffer_limit_disconnections", s.counters.slowReaders)
		info.Int("evicted_clients", s.counters.evicted)
	case "cluster":
		info.Int("cluster_enabled", 0)
	}
}

func (s *Server) describeServer(info *engine.Info) {
	settings, uptime := s.settings.Load(), time.Since(s.started)
	info.Text("redis_version", redisVersion)
	info.Text("tandem_version", Version)
	info.Text("redis_mode", "standalone")
	info.Text("os", runtime.GOOS+" "+runtime.GOARCH)
	info.Int("arch_bits", strconv.IntSize)
	info.Text("go_version", runtime.Version())
	info.Int("go_goroutines", int64(runtime.NumGoroutine()))
	info.Text("multiplexing_api", s.transportName())
	info.Int("process_id", int64(os.Getpid()))
	info.Text("run_id", s.runID)
	info.Int("tcp_port", int64(settings.Port))
	info.Int("server_time_usec", s.engine.Now().UnixMicro())
	info.Int("uptime_in_seconds", int64(uptime.Seconds()))
	info.Int("uptime_in_days", int64(uptime.Hours()/24))
	info.Int("hz", int64(s.hz()))
	info.Int("configured_hz", int64(settings.Hz))
	if executable, err := os.Executable(); err == nil {
		info.Text("executable", executable)
	}
	info.Text("config_file", settings.File)
}

func (s *Server) transportName() string {
	if s.plain == s.streams {
		return "goroutines"
	}
	return "epoll"
}

func (s *Server) describeConnections(info *engine.Info) {
	var clients, subscribers, input, output int64
	for _, c := range s.conns {
		if c.role != kindReplica {
			clients++
		}
		subscribers += room.OneIf(c.listener.Subscribed())
		input, output = max(input, int64(c.unread)), max(output, c.pendingOutput())
	}
	info.Int("connected_clients", clients)
	info.Int("pubsub_clients", subscribers)
	info.Int("maxclients", int64(s.settings.Load().MaxClients))
	info.Int("client_recent_max_input_buffer", input)
	info.Int("client_recent_max_output_buffer", output)
}
