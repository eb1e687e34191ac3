package persistence

import (
	"errors"
	"fmt"
	"time"
)

// longestGrace bounds how long a server that is closing waits for a script.
const longestGrace = 10 * time.Second

// storeLast leaves all the data where the next start looks for it: in the log,
// or if that can't be completed, in a snapshot that supersedes it.
func (m *Manager) storeLast(snapshot bool) error {
	logErr := m.completeLog()
	if !snapshot {
		return logErr
	}
	if err := saveError(m.saveNow()); err != nil {
		return errors.Join(logErr, err, fmt.Errorf("%d changes since the last snapshot are not in it", m.unsavedChanges()))
	}
	if logErr != nil && m.logIsWhole() {
		// Only now is the file given up: a write that has failed needs less room than a rewrite.
		m.log.Abandon(logErr)
		if err := m.log.Superseding(m.logDir(), m.Settings().DBFilename)(); err != nil {
			return errors.Join(logErr, err)
		}
	}
	m.saves.final = true
	return nil
}

// A ShutdownOrder holds the options of SHUTDOWN that concern the last save.
type ShutdownOrder struct{ Save, NoSave, Force bool }

// SaveForShutdown completes the log, and makes the last save if SHUTDOWN's options or the save
// points ask for one. Unless it returns an error the server must stop, and Close won't save again.
func (m *Manager) SaveForShutdown(order ShutdownOrder) (err error) {
	settings := m.Settings()
	snapshot := order.Save || !order.NoSave && len(settings.Save) > 0
	switch {
	case m.loading != nil:
	case snapshot && !settings.HasSnapshotFile():
		err = errPlaceless
	default:
		err = m.storeLast(snapshot)
	}
	// What a whole log can't take, as on a full disk, has not been acknowledged.
	if err != nil && !order.Force && (snapshot || !m.logIsWhole()) {
		m.Logger.Error("Stopping now would lose data", "error", err)
		return err
	}
	m.saves.atClose.Store(false)
	return nil
}

func (m *Manager) savesAtClose() bool {
	return m.saves.atClose.Load() && len(m.Settings().Save) > 0
}

// StoresAtClose reports whether stopping takes a snapshot or a rewrite. It needs no executor.
func (m *Manager) StoresAtClose() bool {
	return m.savesAtClose() || m.saves.atClose.Load() && m.Settings().AppendOnly && !m.log.Stats().Whole
}

// EndScripts has any running script ended, and returns what calls that off. Ending one that has
// written rules out a snapshot or a rewrite, so a server that owes one gives it time to finish.
func (m *Manager) EndScripts() (callOff func() bool) {
	var grace time.Duration
	if m.StoresAtClose() {
		grace = time.Duration(m.Settings().BusyReplyThreshold) * time.Millisecond
		if grace == 0 || grace > longestGrace {
			grace = longestGrace
		}
	}
	return time.AfterFunc(grace, m.Engine.Interrupt).Stop
}

// Close stores the data and lets go of the directory. It is called without the executor, when the last unit has ended.
func (m *Manager) Close() (err error) {
	defer m.unlockDir()
	m.log.tasks.Wait()
	m.Engine.Lock()
	running := m.saves.background
	m.Engine.Unlock()
	if running != nil {
		<-running.done
	}
	m.Engine.Lock()
	defer m.Engine.Unlock()
	if !m.saves.final {
		err = m.storeLast(m.savesAtClose())
	}
	_ = m.log.Stop() // storeLast has synced the log, or said why not
	return err
}
