package server

import (
	"cmp"
	"io"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/disk"
)

// storage is what the log and the snapshots share. All but fs and aof needs the executor.
type storage struct {
	fs disk.FS
	// dirLock holds lockedDir, if it isn't nil.
	dirLock   io.Closer
	lockedDir string
	aof       appendLog
	// loading is nil unless a dataset is being read.
	loading *load
	// snapshotRefusal is the MISCONF error for writes while snapshots fail, or "".
	snapshotRefusal engine.Error
}

// claimDir locks the directory if the settings keep data there. Servers that keep nothing may share one.
func (s *Server) claimDir(settings *config.Values) error {
	if !settings.KeepsData() {
		return nil
	}
	return s.lockDir(settings.Dir)
}

// lockDir must come before any file is written in dir. The lock lasts until
// another directory is locked or the server has closed.
func (s *Server) lockDir(dir string) error {
	if s.dirLock != nil && s.lockedDir == dir {
		return nil
	}
	lock, err := s.fs.Lock(dir)
	if err == nil {
		s.unlockDir()
		s.dirLock, s.lockedDir = lock, dir
	}
	return err
}

func (s *Server) unlockDir() {
	if s.dirLock != nil {
		s.dirLock.Close()
		s.dirLock = nil
	}
}

// diskRefusal is the gate's MISCONF rule. A script that has written may finish, and
// PING fails too so that health checks notice.
func (s *Server) diskRefusal(call *engine.Call) error {
	refusal := cmp.Or(s.logRefusal(), s.snapshotRefusal)
	switch {
	case refusal == "":
		return nil
	case refusal != s.snapshotRefusal && s.scripts.PersistScripts && (call.Command.Name == "script|load" || call.Command.Name == "script|flush"):
	case call.Origin == engine.FromScript:
		if call.Command.Flags&engine.Write == 0 || call.Script.Wrote {
			return nil
		}
	case call.Flags()&engine.Write == 0 && call.Command.Name != "ping":
		return nil
	}
	return refusal
}
