package server

import (
	"crypto/rand"
	"encoding/hex"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
)

type counters struct {
	connections, rejected int64
	bytesIn, bytesOut     int64

	// commandRate is per second, over the second or so before sampledAt.
	commandRate, sampledCommands int64
	sampledAt                    time.Time
}

func (c *counters) sampleRate(now time.Time, e *engine.Engine) {
	if elapsed := now.Sub(c.sampledAt); elapsed >= time.Second {
		commands := e.CommandsProcessed()
		c.commandRate = int64(float64(commands-c.sampledCommands) / elapsed.Seconds())
		c.sampledCommands, c.sampledAt = commands, now
	}
}

// randomID returns 40 hexadecimal digits.
func randomID() string {
	var id [20]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
}

func (s *Server) infoCommands() []engine.Command {
	return []engine.Command{
		{Name: "info", Arity: -1, Flags: anytime, Categories: []string{"dangerous"}, Run: s.info,
			Syntax: "[section [section ...]]", Summary: "Describes the server's state and counters."},
		{Name: "time", Arity: 1, Flags: anytime | engine.Fast, Run: s.time,
			Summary: "Returns the Unix time in seconds and microseconds."},
	}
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
		"Commandstats", "Errorstats", "Cluster", "Keyspace",
	} {
		name := strings.ToLower(title)
		if asked[name] || asked["all"] || asked["everything"] || asked["default"] && name != "commandstats" {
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
		info.Int("connected_clients", int64(len(s.conns)))
		info.Int("maxclients", int64(s.settings.Load().MaxClients))
	case "memory":
		info.Int("used_memory", s.engine.UsedMemory())
		info.Text("maxmemory_policy", "noeviction")
	case "persistence":
		s.describeLoading(info)
	case "stats":
		info.Int("total_connections_received", s.counters.connections)
		info.Int("rejected_connections", s.counters.rejected)
		info.Int("instantaneous_ops_per_sec", s.counters.commandRate)
		info.Int("total_net_input_bytes", s.counters.bytesIn)
		info.Int("total_net_output_bytes", s.counters.bytesOut)
	case "replication":
		info.Text("role", "master")
		info.Int("connected_slaves", 0)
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
	info.Int("process_id", int64(os.Getpid()))
	info.Text("run_id", s.runID)
	info.Int("tcp_port", int64(settings.Port))
	info.Int("server_time_usec", s.engine.Now().UnixMicro())
	info.Int("uptime_in_seconds", int64(uptime.Seconds()))
	info.Int("uptime_in_days", int64(uptime.Hours()/24))
	info.Int("hz", int64(settings.Hz))
	info.Text("config_file", settings.File)
}
