package server

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/tandemkv/tandem/engine"
)

// snapshotBuffer is how much of a snapshot is read from the disk at a time.
const snapshotBuffer = 256 << 10

// readSnapshotFile needs no executor. Progress may be nil.
func (s *Server) readSnapshotFile(path string, keepExpired bool, progress func(done, total int64) error) (*engine.Dataset, error) {
	file, err := s.fs.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	options := engine.ReadOptions{KeepExpired: keepExpired}
	if progress != nil {
		options.Progress = func(done int64) error { return progress(done, file.Size()) }
	}
	return s.engine.ReadSnapshot(bufio.NewReaderSize(file, snapshotBuffer), options)
}

// loadSnapshot reads dbfilename at the start, if there is such a file. It is called without the executor.
func (s *Server) loadSnapshot() error {
	settings, started := s.settings.Load(), time.Now()
	if !settings.HasSnapshotFile() {
		return nil
	}
	path := settings.Path(settings.DBFilename)
	data, err := s.readSnapshotFile(path, false, s.loading.advance)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err == nil {
		s.engine.LockIdle()
		err = s.engine.Install(data)
		s.saves.loadedKeys, s.saves.expiredKeys = data.Keys, data.Expired
		s.engine.Unlock()
	}
	if err != nil {
		return fmt.Errorf("cannot load the snapshot %s (it is left as it is; move it away to start empty): %w", path, err)
	}
	s.log.Info("Loaded the snapshot", "file", path, "keys", data.Keys, "expired", data.Expired,
		"libraries", len(data.Libraries), "scripts", len(data.Scripts), "took", time.Since(started).Round(time.Millisecond))
	return nil
}

// armSaves follows the load at the start: from now on the data is worth saving.
func (s *Server) armSaves() {
	s.saves.savedChanges = s.engine.Changes()
	s.saves.atClose.Store(s.stopping.Err() == nil)
}

func (s *Server) debugReload(call *engine.Call) error {
	var merge, noFlush, noSave bool
	for i := 2; i < len(call.Args); i++ {
		switch {
		case call.Is(i, "merge"):
			merge = true
		case call.Is(i, "noflush"):
			noFlush = true
		case call.Is(i, "nosave"):
			noSave = true
		default:
			return engine.Error("ERR DEBUG RELOAD only supports the MERGE, NOFLUSH and NOSAVE options.")
		}
	}
	if s.loading != nil {
		return errLoading
	}
	if !noSave && s.settings.Load().HasSnapshotFile() {
		if err := saveError(s.saveNow()); err != nil {
			return err
		}
	}
	unsaved := s.unsavedChanges()
	data, err := s.reread(noSave)
	if err == nil && noFlush {
		err = s.engine.Merge(data, merge)
	} else if err == nil {
		err = s.engine.Install(data)
	}
	if err != nil {
		return engine.Error("ERR Error trying to load the RDB dump: " + err.Error())
	}
	s.saves.savedChanges, s.saves.loadedKeys, s.saves.expiredKeys = s.engine.Changes()-unsaved, data.Keys, 0
	call.Reply.OK()
	return nil
}

// reread keeps expired keys, so that the log and the replicas hear of their end in the
// usual way. A server without a file goes through memory.
func (s *Server) reread(noSave bool) (*engine.Dataset, error) {
	if settings := s.settings.Load(); settings.HasSnapshotFile() {
		return s.readSnapshotFile(settings.Path(settings.DBFilename), true, nil)
	} else if noSave {
		return nil, errors.New("this server has no snapshot file")
	}
	var file bytes.Buffer
	if err := s.engine.WriteSnapshot(&file, nil); err != nil {
		return nil, err
	}
	return s.engine.ReadSnapshot(bufio.NewReader(&file), engine.ReadOptions{KeepExpired: true})
}
