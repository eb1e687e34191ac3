package persistence

// LogOn reports whether the log takes the records of units.
func (m *Manager) LogOn() bool { return m.log.on }

// SyncsAlways reports whether nothing may be shown before it is on the disk.
func (m *Manager) SyncsAlways() bool { return m.log.on && m.log.policy == Always }

// LogEnd is the position after the latest record.
func (m *Manager) LogEnd() Position { return m.log.End() }

// Synced reports whether the log is on and has the records up to a position on the disk.
func (m *Manager) Synced(at Position) bool { return m.log.on && m.log.Synced(at) }

// Commit waits until the records up to a position are as safe as appendfsync asks, and
// returns false if the log has failed before that. It is called without the executor.
func (m *Manager) Commit(at Position) bool { return m.log.Commit(at) }

// Sync waits until all records are on the disk, whatever appendfsync says. It is called without
// the executor. A failure is the log's own to report, and shows in Synced.
func (m *Manager) Sync() { _ = m.log.Sync() }

// SyncSoon is Sync in the background, after which the host hears Stored. It does nothing
// for a log that has failed or isn't whole yet; the host hears Stored again at a later tick.
func (m *Manager) SyncSoon() {
	if m.log.syncing || m.log.Failure() != nil || !m.log.Stats().Whole {
		return
	}
	m.log.syncing = true
	m.log.tasks.Go(func() {
		m.Sync()
		m.Engine.Lock()
		defer m.Engine.Unlock()
		m.log.syncing = false
		m.host.Stored()
	})
}
