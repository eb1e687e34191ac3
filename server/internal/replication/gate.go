package replication

import "github.com/tandemkv/tandem/engine"

const (
	errReadOnly      engine.Error = "READONLY You can't write against a read only replica."
	errNoReplicas    engine.Error = "NOREPLICAS Not enough good replicas to write."
	errMasterDown    engine.Error = "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
	errStaleInScript engine.Error = "ERR Can not execute the command on a stale replica"
)

// RefuseWrite is the gate's READONLY and NOREPLICAS rules. A script that has written may finish.
func (m *Manager) RefuseWrite(call *engine.Call) error {
	if call.Flags()&engine.Write == 0 || call.Origin == engine.FromScript && call.Script.Wrote {
		return nil
	}
	switch settings := m.Settings(); {
	case m.IsReplica() && settings.ReplicaReadOnly:
		return errReadOnly
	case !m.IsReplica() && m.goodReplicas() < settings.MinReplicas:
		return errNoReplicas
	}
	return nil
}

// goodReplicas counts those that are in touch, for min-replicas-to-write.
func (m *Manager) goodReplicas() (count int) {
	lag := seconds(m.Settings().MinReplicasLag)
	for _, r := range m.replicas {
		if r.stage == online && r.silence() <= lag {
			count++
		}
	}
	return count
}

// RefuseStale is the gate's MASTERDOWN rule for a replica.
func (m *Manager) RefuseStale(call *engine.Call) error {
	switch {
	case m.link.state == linkUp || m.Settings().ServeStaleData || call.Flags()&engine.Stale != 0:
		return nil
	case call.Origin != engine.FromScript:
		return errMasterDown
	case call.Script.Wrote:
		return nil // the link has gone down under a script that was stalled
	}
	return errStaleInScript
}

// Guarded reports whether RefuseWrite may have a refusal.
func (m *Manager) Guarded() bool { return m.guarded }
