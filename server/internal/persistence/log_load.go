package persistence

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// reportedFailures is how many failed commands of one load get a line each.
const reportedFailures = 10

// A logLoader is the Visitor that puts a log's data in the engine.
type logLoader struct {
	manager  *Manager
	replayer *engine.Replayer
	// load is nil if the caller holds the executor throughout.
	load     *load
	failures int
}

func (m *Manager) newLogLoader(load *load) *logLoader {
	return &logLoader{manager: m, replayer: m.Engine.NewLoader(new(wire.Writer)), load: load}
}

func (l *logLoader) BeginFile() { l.replayer.Session.DB = 0 }

func (l *logLoader) Snapshot(source *bufio.Reader) (int64, error) {
	e := l.manager.Engine
	data, err := e.ReadSnapshot(source, engine.ReadOptions{KeepExpired: true})
	if err != nil {
		return 0, err
	}
	if l.load != nil {
		e.LockIdle()
		defer e.Unlock()
	}
	return data.Bytes, e.Install(data)
}

func (l *logLoader) Unit(commands [][][]byte) error {
	if l.load != nil {
		l.manager.Engine.LockIdle()
		defer l.manager.Engine.Unlock()
	}
	failure := l.replayer.Apply(commands)
	if failure == nil {
		return nil
	} else if failure.Fatal {
		return failure
	}
	if l.failures++; l.failures <= reportedFailures {
		l.manager.Logger.Warn("A command in the append-only log has failed; loading goes on", "error", failure)
	}
	return nil
}

func (l *logLoader) Progress(done, total int64) error {
	if l.load == nil {
		return nil
	}
	return l.load.advance(done, total)
}

// loadLog reads the log at the start and opens it, without the executor. Where there is none, or it has
// been superseded, the snapshot is loaded, so that turning the log on doesn't take a server back.
func (m *Manager) loadLog() error {
	dir := m.logDir()
	source, err := dir.Find()
	if err != nil {
		return err
	}
	superseded := len(source.Paths) == 0
	if !superseded {
		if superseded, err = dir.Superseded(source, m.Settings().DBFilename); err != nil {
			return err
		} else if superseded {
			m.Logger.Warn("The snapshot is newer than the append-only log, and replaces it", "log", source.Root)
		}
	}
	if superseded {
		if err := m.loadSnapshot(); err != nil {
			return err
		}
		return m.createLog()
	}
	report, err := m.replayLog(source)
	if err != nil {
		return err
	}
	if source.Appendable {
		return m.log.Open(dir, source, report)
	}
	if err := m.createLog(); err != nil || source.Root == dir.ManifestPath() {
		return err
	}
	retired, err := dir.RetireSingle()
	if err == nil {
		m.Logger.Info("Moved a single-file log into the multi-part layout", "dir", dir.Path, "original", retired)
	}
	return err
}

func (m *Manager) createLog() error {
	if err := m.rewrite(m.logDir(), func(r *Rewrite) error { return m.streamBase(m.Stopping, r) }); m.Stopping.Err() != nil {
		return room.ErrStopped
	} else if err != nil {
		return fmt.Errorf("creating the append-only log: %w", err)
	}
	return nil
}

func (m *Manager) replayLog(source Source) (Report, error) {
	started, loader := time.Now(), m.newLogLoader(m.loading)
	report, err := source.Read(loader)
	if err == nil && report.Tail != nil && !m.Settings().LoadTruncated {
		err = fmt.Errorf("%w, and aof-load-truncated is no", report.Tail)
	}
	if _, repairable := errors.AsType[*Damage](err); repairable {
		return report, adviseRepair(err, source)
	} else if err != nil {
		return report, err
	}
	if tail := report.Tail; tail != nil {
		side, err := source.CutTail(tail)
		if err != nil {
			return report, fmt.Errorf("cutting the torn tail off %s: %w", tail.Path, err)
		}
		m.Logger.Warn("Cut a torn tail off the append-only log", "file", tail.Path, "offset", tail.Offset, "bytes", tail.Size-tail.Offset, "kept_in", cmp.Or(side, "no file, as none could be made"))
	}
	m.Logger.Info("Loaded the append-only log", "from", source.Root, "units", report.Units, "failed", loader.failures,
		"bytes", report.Bytes, "took", time.Since(started).Round(time.Millisecond))
	return report, nil
}

// debugLoadAOF checks the files before it touches the data.
func (m *Manager) debugLoadAOF(call *engine.Call) error {
	switch {
	case call.Origin != engine.FromClient:
		return room.ErrNotInMulti
	case m.loading != nil:
		return ErrLoading
	case m.log.on && !m.logIsWhole():
		return engine.Error("ERR the append-only log lacks some of the data until its rewrite ends")
	}
	if err := m.reloadLog(); err != nil {
		return fmt.Errorf("cannot load the append-only log: %w", err)
	}
	call.Reply.OK()
	return nil
}

func (m *Manager) reloadLog() error {
	if err := m.log.Sync(); err != nil {
		return err
	}
	source, err := m.logDir().Find()
	if err != nil {
		return err
	} else if len(source.Paths) == 0 {
		return errors.New("there is none")
	}
	files, err := source.Open()
	if err != nil {
		return err
	}
	defer files.Close()
	if _, err := files.Read(logChecker{m.Engine, m.Stopping.Err}); err != nil {
		return err
	}
	m.beginLoad(source.Root)
	defer m.endLoad()
	loader := m.newLogLoader(nil)
	if err := loader.Unit([][][]byte{{[]byte("flushall")}, {[]byte("function"), []byte("flush")}}); err != nil {
		return err
	}
	_, err = files.Read(loader)
	return err
}
