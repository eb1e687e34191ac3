package server

import (
	"fmt"
	"os"
)

// A logFile appends to a path. When the file has been moved away, as by logrotate, it
// starts a new one. A slog handler makes one write at a time.
type logFile struct {
	path string
	file *os.File
}

func openLogFile(path string) (*logFile, error) {
	l := &logFile{path: path}
	if err := l.open(); err != nil {
		return nil, fmt.Errorf("setting logfile: %w", err)
	}
	return l, nil
}

func (l *logFile) open() error {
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

func (l *logFile) Write(line []byte) (int, error) {
	held, _ := l.file.Stat()
	if named, _ := os.Stat(l.path); !os.SameFile(held, named) {
		_ = l.open() // if that fails, the moved file is better than none
	}
	return l.file.Write(line)
}

func (l *logFile) Close() error { return l.file.Close() }
