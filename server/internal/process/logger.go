package process

import (
	"fmt"
	"io"
	"log/slog"
	"os"
)

// A loggerFile appends to a path. When the file has been moved away, as by logrotate, it
// starts a new one. A slog handler makes one write at a time.
type loggerFile struct {
	path string
	file *os.File
}

// OpenLoggerFile opens the file that the setting logfile names.
func OpenLoggerFile(path string) (io.WriteCloser, error) {
	l := &loggerFile{path: path}
	if err := l.open(); err != nil {
		return nil, fmt.Errorf("setting logfile: %w", err)
	}
	return l, nil
}

func (l *loggerFile) open() error {
	file, err := os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return err
	}
	if l.file != nil {
		l.file.Close()
	}
	l.file = file
	return nil
}

func (l *loggerFile) Write(line []byte) (int, error) {
	held, _ := l.file.Stat()
	if named, _ := os.Stat(l.path); !os.SameFile(held, named) {
		_ = l.open() // if that fails, the moved file is better than none
	}
	return l.file.Write(line)
}

func (l *loggerFile) Close() error { return l.file.Close() }

// LoggerLevel translates the setting loglevel.
func LoggerLevel(name string) slog.Level {
	return map[string]slog.Level{
		"debug": slog.LevelDebug - 4, "verbose": slog.LevelDebug, "notice": slog.LevelInfo, "warning": slog.LevelWarn,
		"nothing": slog.LevelError + 1,
	}[name]
}
