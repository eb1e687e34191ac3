package server

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
)

// adopt puts settings in force. It needs the executor once the server runs.
func (s *Server) adopt(settings *config.Values) {
	s.settings.Store(settings)
	s.logLevel.Set(logLevelOf(settings.LogLevel))
	s.users.OpenChannels = settings.ACLPubSubDefault == "allchannels"
	s.engine.MaxString = int(settings.ProtoMaxBulkLen)
	s.engine.StreamNodeEntries, s.engine.StreamNodeBytes = settings.StreamNodeEntries, int(settings.StreamNodeBytes)
	s.engine.MaxSparseSketch = int(settings.HLLSparseMaxBytes)

	s.limitMemory(settings.Memory)
	s.setThresholds(settings.Monitoring)

	s.hub.Events, s.notifying = settings.KeyspaceEvents, settings.KeyspaceEvents != 0
	s.tracked.MaxKeys = settings.TrackingTableMaxKeys

	s.txns.Classic = settings.ClassicTransactions
	s.adoptSnapshotSettings(settings)
	s.adoptReplicationSettings(settings)

	s.scripts.BusyThreshold = time.Duration(settings.BusyReplyThreshold) * time.Millisecond
	s.scripts.MemoryLimit = settings.LuaMemoryLimit
	s.scripts.DeprecatedAPI = settings.LuaDeprecatedAPI
}

// prepare does what the settings ask for at the start, before any client can connect.
func (s *Server) prepare(settings *config.Values) error {
	s.logLevel.Set(logLevelOf(settings.LogLevel))
	if len(settings.Ignored) > 0 {
		s.log.Warn("Ignoring directives that Tandem doesn't need", "directives", strings.Join(settings.Ignored, " "))
	}
	s.users.OpenChannels = settings.ACLPubSubDefault == "allchannels"
	err := errors.Join(s.claimDir(settings), s.fitMaxClients(settings), s.loadTLS(settings), checkLinkTLS(settings), s.loadUsers(settings), s.serveProfiles(settings.PprofPort))
	s.usersChanged(nil)
	return err
}

func logLevelOf(name string) slog.Level {
	return map[string]slog.Level{
		"debug": slog.LevelDebug - 4, "verbose": slog.LevelDebug, "notice": slog.LevelInfo, "warning": slog.LevelWarn,
		"nothing": slog.LevelError + 1,
	}[name]
}

// admin are the flags of a command for operators.
const admin = anytime | engine.Admin | engine.NoScript

func (s *Server) configCommands() []engine.Command {
	return []engine.Command{{Name: "config", Arity: -2, Summary: "Reads and changes settings.", Subcommands: []engine.Command{
		{Name: "get", Arity: -3, Flags: admin, Run: s.configGet,
			Syntax: "parameter [parameter ...]", Summary: "Returns the settings whose names fit the patterns."},
		{Name: "set", Arity: -4, Flags: admin, Run: s.configSet,
			Syntax: "parameter value [parameter value ...]", Summary: "Changes settings: all of them, or none."},
		{Name: "rewrite", Arity: 2, Flags: admin, Run: s.configRewrite,
			Summary: "Brings the configuration file in line with the present settings and users."},
		{Name: "resetstat", Arity: 2, Flags: admin, Run: s.configResetStat,
			Summary: "Zeroes the counters of INFO."},
	}}}
}

func (s *Server) configGet(call *engine.Call) error {
	var pairs []string
	for _, setting := range config.Settings() {
		for _, name := range []string{setting.Name, setting.Alias} {
			if slices.ContainsFunc(call.Args[2:], func(pattern []byte) bool {
				return name != "" && engine.Match(strings.ToLower(string(pattern)), name)
			}) {
				pairs = append(pairs, name, setting.Get(s.settings.Load()))
			}
		}
	}
	call.Reply.Map(len(pairs) / 2)
	for _, text := range pairs {
		call.Reply.BulkString(text)
	}
	return nil
}

func (s *Server) configResetStat(call *engine.Call) error {
	s.engine.ResetStats()
	call.Reply.OK()
	return nil
}
