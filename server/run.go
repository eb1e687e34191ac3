package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"regexp"
	"strings"
	"sync"

	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/process"
	"github.com/tandemkv/tandem/server/internal/room"
)

// Run is the server as a program of its own. It takes redis-server's command
// line without the program's name, reports to out unless logfile is set, and serves
// until ctx is done. If the last snapshot then can't be saved, it serves on until it can.
// Unlike Start, it tunes the garbage collector of the whole process while it runs.
func Run(ctx context.Context, args []string, out io.Writer) error {
	settings := config.Defaults()
	if err := settings.ApplyArgs(args, os.Stdin); err != nil {
		return withOtherFaults(err, &settings)
	}
	if settings.LogFile != "" {
		file, err := process.OpenLoggerFile(settings.Path(settings.LogFile))
		if err != nil {
			return err
		}
		defer file.Close()
		out = file
	}
	level := new(slog.LevelVar)
	logger := slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level}))
	err := serveUntil(ctx, settings, logger, level)
	if err != nil && settings.LogFile != "" {
		logger.Error("Tandem has failed", "error", err)
	}
	return err
}

func serveUntil(ctx context.Context, settings config.Values, logger *slog.Logger, level *slog.LevelVar) error {
	s, err := start(ctx, Config{Logger: logger}, settings, level)
	if errors.Is(err, room.ErrStopped) {
		logger.Info("Tandem has stopped before its data was loaded")
		return nil
	} else if err != nil {
		return err
	}
	// Only now, or a second server that can't have the port would take the first one's file.
	if path := settings.Path(settings.PIDFile); path != "" {
		if err := os.WriteFile(path, fmt.Appendln(nil, os.Getpid()), 0o644); err != nil {
			logger.Warn("Cannot write the pidfile", "error", err)
		} else {
			defer os.Remove(path)
		}
	}
	var guide sync.WaitGroup
	guide.Go(s.guideCollector)
	defer guide.Wait()
	logger.Info("Tandem is running", "version", Version, "pid", os.Getpid())
	select {
	case <-ctx.Done():
		s.serveUntilSaved()
	case <-s.stopping.Done():
	}
	if err := s.Close(); err != nil {
		return err
	}
	logger.Info("Tandem has stopped")
	return nil
}

func (s *Server) guideCollector() {
	process.GuideCollector(s.stopping, s.settings.Load, &s.memory.activity)
}

// SettingsHelp describes the settings that Run and Config accept, for people to read.
func SettingsHelp() string {
	var help strings.Builder
	link := regexp.MustCompile(`\[(.+?)\]\(.+?\)`)
	for _, setting := range config.Settings() {
		fmt.Fprintf(&help, "  --%s (default %q)\n        %s\n", setting.Name, setting.Default, link.ReplaceAllString(setting.Doc, "docs/$1"))
	}
	return help.String()
}
