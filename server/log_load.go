package server

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/aof"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// loggedFailures is how many failed commands of one load get a line each.
const loggedFailures = 10

// A logLoader is the aof.Visitor that puts a log's data in the engine.
type logLoader struct {
	server   *Server
	replayer *engine.Replayer
	// load is nil if the caller holds the executor throughout.
	load     *load
	failures int
}

func (s *Server) newLogLoader(load *load) *logLoader {
	return &logLoader{server: s, replayer: s.engine.NewLoader(new(wire.Writer)), load: load}
}

func (l *logLoader) BeginFile() { l.replayer.Session.DB = 0 }

func (l *logLoader) Snapshot(source *bufio.Reader) (int64, error) {
	e := l.server.engine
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
		l.server.engine.LockIdle()
		defer l.server.engine.Unlock()
	}
	failure := l.replayer.Apply(commands)
	if failure == nil {
		return nil
	} else if failure.Fatal {
		return failure
	}
	if l.failures++; l.failures <= loggedFailures {
		l.server.log.Warn("A command in the append-only log has failed; loading goes on", "error", failure)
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
func (s *Server) loadLog() error {
	dir := s.logDir()
	source, err := dir.Find()
	if err != nil {
		return err
	}
	superseded := len(source.Paths) == 0
	if !superseded {
		if superseded, err = dir.Superseded(source, s.settings.Load().DBFilename); err != nil {
			return err
		} else if superseded {
			s.log.Warn("The snapshot is newer than the append-only log, and replaces it", "log", source.Root)
		}
	}
	if superseded {
		if err := s.loadSnapshot(); err != nil {
			return err
		}
		return s.createLog()
	}
	report, err := s.replayLog(source)
	if err != nil {
		return err
	}
	if source.Appendable {
		return s.aof.Open(dir, source, report)
	}
	if err := s.createLog(); err != nil || source.Root == dir.ManifestPath() {
		return err
	}
	retired, err := dir.RetireSingle()
	if err == nil {
		s.log.Info("Moved a single-file log into the multi-part layout", "dir", dir.Path, "original", retired)
	}
	return err
}

func (s *Server) createLog() error {
	if err := s.rewrite(s.logDir(), func(r *aof.Rewrite) error { return s.streamBase(s.stopping, r) }); s.stopping.Err() != nil {
		return errStopped
	} else if err != nil {
		return fmt.Errorf("creating the append-only log: %w", err)
	}
	return nil
}

func (s *Server) replayLog(source aof.Source) (aof.Report, error) {
	started, loader := time.Now(), s.newLogLoader(s.loading)
	report, err := source.Read(loader)
	if err == nil && report.Tail != nil && !s.settings.Load().LoadTruncated {
		err = fmt.Errorf("%w, and aof-load-truncated is no", report.Tail)
	}
	if _, repairable := errors.AsType[*aof.Damage](err); repairable {
		return report, adviseRepair(err, source)
	} else if err != nil {
		return report, err
	}
	if tail := report.Tail; tail != nil {
		side, err := source.CutTail(tail)
		if err != nil {
			return report, fmt.Errorf("cutting the torn tail off %s: %w", tail.Path, err)
		}
		s.log.Warn("Cut a torn tail off the append-only log", "file", tail.Path, "offset", tail.Offset, "bytes", tail.Size-tail.Offset, "kept_in", cmp.Or(side, "no file, as none could be made"))
	}
	s.log.Info("Loaded the append-only log", "from", source.Root, "units", report.Units, "failed", loader.failures,
		"bytes", report.Bytes, "took", time.Since(started).Round(time.Millisecond))
	return report, nil
}

// debugLoadAOF checks the files before it touches the data.
func (s *Server) debugLoadAOF(call *engine.Call) error {
	switch {
	case call.Origin != engine.FromClient:
		return errNotInMulti
	case s.loading != nil:
		return errLoading
	case s.aof.on && !s.logIsWhole():
		return engine.Error("ERR the append-only log lacks some of the data until its rewrite ends")
	}
	if err := s.reloadLog(); err != nil {
		return fmt.Errorf("cannot load the append-only log: %w", err)
	}
	call.Reply.OK()
	return nil
}

func (s *Server) reloadLog() error {
	if err := s.aof.Sync(); err != nil {
		return err
	}
	source, err := s.logDir().Find()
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
	if _, err := files.Read(logChecker{s.engine, s.stopping.Err}); err != nil {
		return err
	}
	s.beginLoad(source.Root)
	defer s.endLoad()
	loader := s.newLogLoader(nil)
	if err := loader.Unit([][][]byte{{[]byte("flushall")}, {[]byte("function"), []byte("flush")}}); err != nil {
		return err
	}
	_, err = files.Read(loader)
	return err
}
