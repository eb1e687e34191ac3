// Package persistence is the room for the data on the disk: the snapshot file, the append-only log,
// and loading them. A start finds the data as it was between two units, and never part of one.
//
// The log has the multi-part format of Redis 7: a manifest that names a base and the files of
// commands that follow it. Whenever a crash comes, the files that the manifest names hold a run of
// whole units from the start, and after it at most a torn one, which reading cuts off. A rewrite
// prepares its files beside those and changes over by one rename. aof_*.go keep that format, and know
// neither the engine nor the settings; the Manager decides what they are given, and when.
package persistence

import (
	"cmp"
	"io"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/disk"
	"github.com/tandemkv/tandem/server/internal/room"
)

// A Host is the server around the files.
type Host interface {
	// Stored says that more of the data may be on the disk than before, or that the log has been turned off.
	Stored()
}

// A Manager holds the log and the snapshots of one server. All but fs and the files of log needs the executor.
type Manager struct {
	room.Env
	host Host
	fs   disk.FS
	// dirLock holds lockedDir, if it isn't nil.
	dirLock   io.Closer
	lockedDir string
	log       appendLog
	saves     saves
	// loading is nil unless a dataset is being read.
	loading *load
	// snapshotRefusal is the MISCONF error for writes while snapshots fail, or "".
	snapshotRefusal engine.Error
}

// New adds the commands that save and load to the engine. It touches no file.
func New(env room.Env, host Host, fsys disk.FS) *Manager {
	m := &Manager{Env: env, host: host, fs: fsys}
	m.OnSwitch(m.keepLogInPlace, "dir")
	m.OnSwitch(m.ClaimDir, "dir", "save", "appendonly")
	m.Engine.Observe(engine.Observer{Info: m.describeLoading})
	m.setUpSnapshots()
	m.setUpLog()
	return m
}

// Adopt puts settings in force.
func (m *Manager) Adopt(settings *config.Values) {
	m.Engine.CompressSnapshots, m.Engine.ChecksumSnapshots = settings.RDBCompression, settings.RDBChecksum
	m.judgeSnapshots(settings)
}

// Tend starts the work that is due, at each tick.
func (m *Manager) Tend() {
	m.checkSavePoints()
	m.tendLog()
}

// Failing reports whether RefuseWrite may have a refusal.
func (m *Manager) Failing() bool { return m.snapshotRefusal != "" || m.log.Failure() != nil }

// ClaimDir locks the directory if the settings keep data there. Servers that keep nothing may share one.
func (m *Manager) ClaimDir(settings *config.Values) error {
	if !settings.KeepsData() {
		return nil
	}
	return m.lockDir(settings.Dir)
}

// lockDir must come before any file is written in dir. The lock lasts until
// another directory is locked or the server has closed.
func (m *Manager) lockDir(dir string) error {
	if m.dirLock != nil && m.lockedDir == dir {
		return nil
	}
	lock, err := m.fs.Lock(dir)
	if err == nil {
		m.unlockDir()
		m.dirLock, m.lockedDir = lock, dir
	}
	return err
}

func (m *Manager) unlockDir() {
	if m.dirLock != nil {
		m.dirLock.Close()
		m.dirLock = nil
	}
}

// RefuseWrite is the gate's MISCONF rule. A script that has written may finish, and
// PING fails too so that health checks notice.
func (m *Manager) RefuseWrite(call *engine.Call) error {
	refusal := cmp.Or(m.logRefusal(), m.snapshotRefusal)
	switch {
	case refusal == "":
		return nil
	case refusal != m.snapshotRefusal && m.Settings().PersistScripts && (call.Command.Name == "script|load" || call.Command.Name == "script|flush"):
	case call.Origin == engine.FromScript:
		if call.Command.Flags&engine.Write == 0 || call.Script.Wrote {
			return nil
		}
	case call.Flags()&engine.Write == 0 && call.Command.Name != "ping":
		return nil
	}
	return refusal
}

func okIf(succeeded bool) string {
	if succeeded {
		return "ok"
	}
	return "err"
}
