package server

import "github.com/tandemkv/tandem/engine"

const (
	errReadOnly      engine.Error = "READONLY You can't write against a read only replica."
	errNoReplicas    engine.Error = "NOREPLICAS Not enough good replicas to write."
	errMasterDown    engine.Error = "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
	errStaleInScript engine.Error = "ERR Can not execute the command on a stale replica"
	errStrayReplica  engine.Error = "ERR a replica may send only REPLCONF and PING"
)

// writeRefusal is the gate's READONLY and NOREPLICAS rules. A script that has written may finish.
func (s *Server) writeRefusal(call *engine.Call) error {
	if call.Flags()&engine.Write == 0 || call.Origin == engine.FromScript && call.Script.Wrote {
		return nil
	}
	switch settings := s.settings.Load(); {
	case s.isReplica() && settings.ReplicaReadOnly:
		return errReadOnly
	case !s.isReplica() && s.goodReplicas() < settings.MinReplicas:
		return errNoReplicas
	}
	return nil
}

// goodReplicas counts those that are in touch, for min-replicas-to-write.
func (s *Server) goodReplicas() (count int) {
	lag := seconds(s.settings.Load().MinReplicasLag)
	for _, r := range s.repl.replicas {
		if r.stage == online && r.silence() <= lag {
			count++
		}
	}
	return count
}

// staleRefusal is the gate's MASTERDOWN rule for a replica.
func (s *Server) staleRefusal(call *engine.Call) error {
	switch {
	case s.repl.link.state == linkUp || s.settings.Load().ServeStaleData || call.Flags()&engine.Stale != 0:
		return nil
	case call.Origin != engine.FromScript:
		return errMasterDown
	case call.Script.Wrote:
		return nil // the link has gone down under a script that was stalled
	}
	return errStaleInScript
}
