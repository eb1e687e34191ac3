package rig

import (
	"bufio"
	"bytes"
	"errors"

	"github.com/tandemkv/tandem/engine"
)

// Open lets clients' commands in. Until then they wait, so that none sees a server without its data.
func (r *Rig) Open() {
	m := r.mounted()
	m.Engine.Lock()
	defer m.Engine.Unlock()
	m.open = true
	m.host.Resume()
}

// Halt stops the server between two units, unless a script has outlasted busy-reply-threshold. Closing
// alone would end any script at once, and now and then leave half its writes.
func (r *Rig) Halt() {
	m := r.mounted()
	m.Engine.Lock()
	defer m.Engine.Unlock()
	m.host.Halt()
}

// Snapshot returns the data of a server that has closed.
func (r *Rig) Snapshot() ([]byte, error) {
	e := r.mounted().Engine
	if e.Torn() {
		return nil, errors.New("a script was cut short after it had written, so the data is not whole")
	}
	e.LockIdle()
	defer e.Unlock()
	var file bytes.Buffer
	err := e.WriteSnapshot(&file, nil)
	return file.Bytes(), err
}

// Restore gives a new server the data of a Snapshot. One with a log has loaded that, and must stay in step with it.
func (r *Rig) Restore(snapshot []byte) error {
	m := r.mounted()
	if m.Settings().AppendOnly {
		return nil
	}
	if m.Settings().HasSnapshotFile() { // Install would keep the scripts of an older file
		if _, err := r.Do("script", "flush"); err != nil {
			return err
		}
	}
	data, err := m.Engine.ReadSnapshot(bufio.NewReader(bytes.NewReader(snapshot)), engine.ReadOptions{})
	if err != nil {
		return err
	}
	m.Engine.LockIdle()
	defer m.Engine.Unlock()
	return m.Engine.Install(data)
}

// Empty drops what a new server has loaded from its files. It does so by commands, so that the log follows.
func (r *Rig) Empty() error {
	if !r.mounted().Settings().HasSnapshotFile() {
		return nil
	}
	for _, command := range [][]string{{"function", "flush"}, {"script", "flush"}, {"flushall"}} {
		if _, err := r.Do(command...); err != nil {
			return err
		}
	}
	return nil
}
