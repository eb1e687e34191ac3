package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/process"
	"github.com/tandemkv/tandem/server/internal/room"
)

// adopt puts settings in force. It needs the executor once the server runs.
func (s *Server) adopt(settings *config.Values) {
	s.settings.Store(settings)
	s.loggerLevel.Set(process.LoggerLevel(settings.LogLevel))
	s.engine.MaxString = int(settings.ProtoMaxBulkLen)
	s.engine.UnblockWithNoGroup = settings.UnblockWithNoGroup
	s.engine.StreamNodeEntries, s.engine.StreamNodeBytes = settings.StreamNodeEntries, int(settings.StreamNodeBytes)
	s.engine.MaxSparseSketch = int(settings.HLLSparseMaxBytes)

	s.limitMemory(settings.Memory)
	s.limitClients(settings.ClientMemoryLimit())

	s.txns.Classic = settings.ClassicTransactions

	s.scripts.BusyThreshold = time.Duration(settings.BusyReplyThreshold) * time.Millisecond
	s.scripts.MemoryLimit = settings.LuaMemoryLimit
	s.scripts.DeprecatedAPI = settings.LuaDeprecatedAPI
	s.scripts.PersistScripts = settings.PersistScripts
	s.scripts.Debugger.MaxSessions = settings.LuaDebug.MaxSessions
	s.scripts.Debugger.MemoryLimit = settings.LuaDebug.MemoryLimit
	s.scripts.Debugger.Timeout = time.Duration(settings.LuaDebug.Timeout) * time.Second

	s.access.Adopt(settings)
	s.messages.Adopt(settings)
	s.monitoring.Adopt(settings)
	s.persistence.Adopt(settings)
	s.replication.Adopt(settings)
}

// withOtherFaults adds what only the table of commands can show, bad renames and users, to the faults of settings that can't start a server.
func withOtherFaults(faults error, settings *config.Values) error {
	s := &Server{logger: slog.New(slog.DiscardHandler), stopping: context.Background()}
	s.assemble(Config{}, 1) // for its commands: it gets no files and starts no goroutines
	return errors.Join(faults, s.access.Start(settings))
}

func (s *Server) configCommands() []engine.Command {
	return []engine.Command{{Name: "config", Arity: -2, Summary: "Reads and changes settings.", Subcommands: []engine.Command{
		{Name: "get", Arity: -3, Flags: room.Admin, Run: s.configGet,
			Syntax: "parameter [parameter ...]", Summary: "Returns the settings whose names fit the patterns."},
		{Name: "set", Arity: -4, Flags: room.Admin, Run: s.configSet,
			Syntax: "parameter value [parameter value ...]", Summary: "Changes settings: all of them, or none."},
		{Name: "rewrite", Arity: 2, Flags: room.Admin, Run: s.configRewrite,
			Summary: "Brings the configuration file in line with the present settings and users."},
		{Name: "resetstat", Arity: 2, Flags: room.Admin, Run: s.configResetStat,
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

func (s *Server) configRewrite(call *engine.Call) error {
	settings := s.settings.Load()
	if settings.File == "" {
		return engine.Error("ERR The server is running without a config file")
	}
	if err := config.Rewrite(settings, s.access.Directives(settings)); err != nil {
		s.logger.Warn("CONFIG REWRITE failed", "error", err)
		return fmt.Errorf("Rewriting config file: %w", err) //nolint:staticcheck // Redis's reply
	}
	s.logger.Info("Rewrote the configuration file", "file", settings.File)
	call.Reply.OK()
	return nil
}
