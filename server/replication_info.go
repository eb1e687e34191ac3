package server

import (
	"fmt"
	"strconv"
	"time"

	"github.com/tandemkv/tandem/engine"
)

// roleName gives the server's role, where a replica goes by the given word.
func (s *Server) roleName(replica string) string {
	if s.isReplica() {
		return replica
	}
	return "master"
}

func (s *Server) role(call *engine.Call) error {
	reply, offset := call.Reply, s.repl.history.Offset
	if l := s.repl.link; l != nil {
		if l.state != linkUp {
			offset = -1
		}
		reply.Array(5)
		reply.BulkString("slave")
		reply.BulkString(l.primary.Host)
		reply.Int(int64(l.primary.Port))
		reply.BulkString(string(l.state))
		reply.Int(offset)
		return nil
	}
	var listed []*replica
	for _, r := range s.repl.replicas {
		if r.stage >= confirming {
			listed = append(listed, r)
		}
	}
	reply.Array(3)
	reply.BulkString("master")
	reply.Int(offset)
	reply.Array(len(listed))
	for _, r := range listed {
		reply.Array(3)
		reply.BulkString(r.host)
		reply.BulkString(strconv.FormatInt(r.port, 10))
		reply.BulkString(strconv.FormatInt(max(r.applied, 0), 10))
	}
	return nil
}

func (s *Server) describeReplication(section string, info *engine.Info) {
	switch counts := s.repl.counts; section {
	case "stats":
		info.Int("total_net_repl_input_bytes", s.repl.traffic.Bytes.Load())
		info.Int("total_net_repl_output_bytes", counts.bytesOut)
		info.Int("sync_full", counts.full)
		info.Int("sync_partial_ok", counts.resumed)
		info.Int("sync_partial_err", counts.notResumed)
		info.Int("unexpected_error_replies", counts.failedCommands)
	case "memory":
		_, length := s.repl.history.Backlog()
		info.Int("mem_replication_backlog", length)
	case "replication":
		if info.Text("role", s.roleName("slave")); s.isReplica() {
			s.repl.link.describe(info)
		}
		s.describeReplicas(info)
		s.describeHistory(info)
	}
}

func (l *link) describe(info *engine.Info) {
	repl, settings := &l.server.repl, l.server.settings.Load()
	status, quiet := "down", time.Now().Unix()-repl.traffic.At.Load()
	lastIO, downFor := int64(-1), int64(-1)
	if l.state == linkUp {
		status, lastIO = "up", quiet
	} else if !l.downSince.IsZero() {
		downFor = int64(time.Since(l.downSince).Seconds())
	}
	info.Text("master_host", l.primary.Host)
	info.Int("master_port", int64(l.primary.Port))
	info.Text("master_link_status", status)
	info.Int("master_last_io_seconds_ago", lastIO)
	info.Int("master_sync_in_progress", oneIf(l.state == linkSyncing))
	info.Int("slave_read_repl_offset", repl.history.Offset)
	info.Int("slave_repl_offset", repl.history.Offset)
	if l.state == linkSyncing {
		info.Int("master_sync_total_bytes", l.snapshotSize.Load())
		info.Int("master_sync_read_bytes", l.snapshotRead.Load())
		info.Int("master_sync_last_io_seconds_ago", quiet)
	}
	if l.state != linkUp {
		info.Int("master_link_down_since_seconds", downFor)
	}
	if l.state != linkUp && l.failure != "" {
		info.Text("master_link_error", l.failure)
	}
	info.Int("slave_priority", int64(settings.ReplicaPriority))
	info.Int("slave_read_only", oneIf(settings.ReplicaReadOnly))
	info.Int("replica_announced", oneIf(settings.ReplicaAnnounced))
}

func (s *Server) describeReplicas(info *engine.Info) {
	info.Int("connected_slaves", int64(len(s.repl.replicas)))
	if settings := s.settings.Load(); settings.MinReplicas > 0 && settings.MinReplicasLag > 0 {
		info.Int("min_slaves_good_slaves", int64(s.goodReplicas()))
	}
	for i, r := range s.repl.replicas {
		state, lag := "online", r.silence()/time.Second
		if r.stage == receiving {
			state, lag = "send_bulk", 0
		} else if r.stage < receiving {
			state, lag = "wait_bgsave", 0
		}
		info.Text(fmt.Sprint("slave", i), fmt.Sprintf("ip=%s,port=%d,state=%s,offset=%d,lag=%d", r.host, r.port, state, max(r.applied, 0), lag))
	}
}

func (s *Server) describeHistory(info *engine.Info) {
	history := s.repl.history
	first, length := history.Backlog()
	info.Text("master_failover_state", "no-failover")
	info.Text("master_replid", history.ID)
	info.Text("master_replid2", history.FormerID)
	info.Int("master_repl_offset", history.Offset)
	info.Int("second_repl_offset", history.BranchedAt)
	info.Int("repl_backlog_active", oneIf(history.IsOpen()))
	info.Int("repl_backlog_size", s.settings.Load().BacklogSize)
	info.Int("repl_backlog_first_byte_offset", first)
	info.Int("repl_backlog_histlen", length)
}
