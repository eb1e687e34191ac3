package persistence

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
func (m *Manager) readSnapshotFile(path string, keepExpired bool, progress func(done, total int64) error) (*engine.Dataset, error) {
	file, err := m.fs.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	options := engine.ReadOptions{KeepExpired: keepExpired}
	if progress != nil {
		options.Progress = func(done int64) error { return progress(done, file.Size()) }
	}
	return m.Engine.ReadSnapshot(bufio.NewReaderSize(file, snapshotBuffer), options)
}

// loadSnapshot reads dbfilename at the start, if there is such a file. It is called without the executor.
func (m *Manager) loadSnapshot() error {
	settings, started := m.Settings(), time.Now()
	if !settings.HasSnapshotFile() {
		return nil
	}
	path := settings.Path(settings.DBFilename)
	data, err := m.readSnapshotFile(path, false, m.loading.advance)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err == nil {
		m.Engine.LockIdle()
		err = m.Engine.Install(data)
		m.saves.loadedKeys, m.saves.expiredKeys = data.Keys, data.Expired
		m.Engine.Unlock()
	}
	if err != nil {
		return fmt.Errorf("cannot load the snapshot %s (it is left as it is; move it away to start empty): %w", path, err)
	}
	m.Logger.Info("Loaded the snapshot", "file", path, "keys", data.Keys, "expired", data.Expired,
		"libraries", len(data.Libraries), "scripts", len(data.Scripts), "took", time.Since(started).Round(time.Millisecond))
	return nil
}

// armSaves follows the load at the start: from now on the data is worth saving.
func (m *Manager) armSaves() {
	m.saves.savedChanges = m.Engine.Changes()
	m.saves.atClose.Store(m.Stopping.Err() == nil)
}

func (m *Manager) debugReload(call *engine.Call) error {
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
	if m.loading != nil {
		return ErrLoading
	}
	if !noSave && m.Settings().HasSnapshotFile() {
		if err := saveError(m.saveNow()); err != nil {
			return err
		}
	}
	unsaved := m.unsavedChanges()
	data, err := m.reread(noSave)
	if err == nil && noFlush {
		err = m.Engine.Merge(data, merge)
	} else if err == nil {
		err = m.Engine.Install(data)
	}
	if err != nil {
		return engine.Error("ERR Error trying to load the RDB dump: " + err.Error())
	}
	m.saves.savedChanges, m.saves.loadedKeys, m.saves.expiredKeys = m.Engine.Changes()-unsaved, data.Keys, 0
	call.Reply.OK()
	return nil
}

// reread keeps expired keys, so that the log and the replicas hear of their end in the
// usual way. A server without a file goes through memory.
func (m *Manager) reread(noSave bool) (*engine.Dataset, error) {
	if settings := m.Settings(); settings.HasSnapshotFile() {
		return m.readSnapshotFile(settings.Path(settings.DBFilename), true, nil)
	} else if noSave {
		return nil, errors.New("this server has no snapshot file")
	}
	var file bytes.Buffer
	if err := m.Engine.WriteSnapshot(&file, nil); err != nil {
		return nil, err
	}
	return m.Engine.ReadSnapshot(bufio.NewReader(&file), engine.ReadOptions{KeepExpired: true})
}
