package replication

import "time"

// partingPoll is how often a server that is closing looks at its replicas' offsets.
const partingPoll = 2 * time.Millisecond

// Part lets the replicas of a server that is closing catch up, for shutdown-timeout at most.
// It lets go of the executor meanwhile, so no client but a replica may be able to start a command.
func (m *Manager) Part() {
	deadline := time.Now().Add(seconds(m.Settings().ShutdownTimeout))
	for (m.Engine.Busy() || m.replicasLag()) && !m.Engine.Torn() {
		if !time.Now().Before(deadline) {
			m.Logger.Warn("Closing before all replicas have caught up")
			return
		}
		m.askReplicas(Acknowledge)
		m.Engine.Unlock()
		time.Sleep(partingPoll)
		m.Engine.Lock()
	}
}

func (m *Manager) replicasLag() bool {
	end := m.waits.written
	if m.IsReplica() {
		end = m.history.Offset
	}
	for _, r := range m.replicas {
		if r.stage == online && r.acknowledges && r.applied < end {
			return true
		}
	}
	return false
}

// Close waits for the goroutines of links and transfers. It is called without the executor,
// once the server is stopping and has no connection left that could start one.
func (m *Manager) Close() { m.tasks.Wait() }
