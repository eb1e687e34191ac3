package persistence

import "github.com/tandemkv/tandem/engine"

// Replace puts a dataset, such as a primary's, in the place of all data, and starts to store it.
func (m *Manager) Replace(data *engine.Dataset) error {
	// The old log stays on the disk, whole, until a rewrite has the new data.
	if m.log.on {
		m.stopLog()
	}
	defer m.tendLog()
	if err := m.Engine.Install(data); err != nil {
		return err
	}
	m.oweSave()
	return nil
}

// Storing reports whether the first try to get the data of Replace on the disk has yet to end.
func (m *Manager) Storing() bool {
	return m.log.on && !m.logIsWhole() && m.log.Failure() == nil ||
		m.saves.owed > 0 && m.saves.failedAt.IsZero() && len(m.Settings().Save) > 0
}

// StoreNow gets all the data on the disk, if the server keeps any, while clients wait. The running unit must not have written.
func (m *Manager) StoreNow() error {
	settings := m.Settings()
	err := m.completeLog()
	if err == nil && len(settings.Save) > 0 && (m.saves.owed > 0 || !m.log.on && m.unsavedChanges() > 0) {
		if failure := m.saveNow(); settings.StopWritesOnSaveError {
			err = saveError(failure)
		}
	}
	return err
}
