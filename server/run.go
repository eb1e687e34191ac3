package server

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"

	"github.com/tandemkv/tandem/server/internal/config"
)

// Run is the server as a program of its own. It takes redis-server's command
// line without the program's name, logs to log, and serves until ctx is done.
func Run(ctx context.Context, args []string, log io.Writer) error {
	settings := config.Defaults()
	if err := settings.ApplyArgs(args); err != nil {
		return err
	}
	level := new(slog.LevelVar)
	logger := slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: level}))
	s, err := start(Config{Logger: logger}, settings, level)
	if err != nil {
		return err
	}
	logger.Info("Tandem is running", "version", Version, "pid", os.Getpid())
	select {
	case <-ctx.Done():
	case <-s.stopping.Done():
	}
	if err := s.Close(); err != nil {
		return err
	}
	logger.Info("Tandem has stopped")
	return nil
}

// SettingsHelp describes the settings that Run and Config accept, for people to read.
func SettingsHelp() string {
	var help strings.Builder
	for _, setting := range config.Settings() {
		fmt.Fprintf(&help, "  --%s (default %q)\n        %s\n", setting.Name, setting.Default, setting.Doc)
	}
	return help.String()
}
