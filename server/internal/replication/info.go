package replication

import (
	"fmt"
	"strconv"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
)

// RoleName gives the server's role, where a replica goes by the given word.
func (m *Manager) RoleName(replica string) string {
	if m.IsReplica() {
		return replica
	}
	return "master"
}

func (m *Manager) role(call *engine.Call) error {
	reply, offset := call.Reply, m.history.Offset
	if l := m.link; l != nil {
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
	var listed []*Replica
	for _, r := range m.replicas {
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

func (m *Manager) describeReplication(section string, info *engine.Info) {
	switch counts := m.counts; section {
	case "stats":
		info.Int("total_net_repl_input_bytes", m.traffic.Bytes.Load())
		info.Int("total_net_repl_output_bytes", counts.bytesOut)
		info.Int("sync_full", counts.full)
		info.Int("sync_partial_ok", counts.resumed)
		info.Int("sync_partial_err", counts.notResumed)
		info.Int("unexpected_error_replies", counts.failedCommands)
	case "memory":
		_, length := m.history.Backlog()
		info.Int("mem_replication_backlog", length)
	case "replication":
		if info.Text("role", m.RoleName("slave")); m.IsReplica() {
			m.link.describe(info)
		}
		m.describeReplicas(info)
		m.describeHistory(info)
	}
}

func (l *link) describe(info *engine.Info) {
	m, settings := l.manager, l.manager.Settings()
	status, quiet := "down", time.Now().Unix()-m.traffic.At.Load()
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
	info.Int("master_sync_in_progress", room.OneIf(l.state == linkSyncing))
	info.Int("slave_read_repl_offset", m.history.Offset)
	info.Int("slave_repl_offset", m.history.Offset)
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
	info.Int("slave_read_only", room.OneIf(settings.ReplicaReadOnly))
	info.Int("replica_announced", room.OneIf(settings.ReplicaAnnounced))
}

func (m *Manager) describeReplicas(info *engine.Info) {
	info.Int("connected_slaves", int64(len(m.replicas)))
	if settings := m.Settings(); settings.MinReplicas > 0 && settings.MinReplicasLag > 0 {
		info.Int("min_slaves_good_slaves", int64(m.goodReplicas()))
	}
	for i, r := range m.replicas {
		state, lag := "online", r.silence()/time.Second
		if r.stage == receiving {
			state, lag = "send_bulk", 0
		} else if r.stage < receiving {
			state, lag = "wait_bgsave", 0
		}
		info.Text(fmt.Sprint("slave", i), fmt.Sprintf("ip=%s,port=%d,state=%s,offset=%d,lag=%d", r.host, r.port, state, max(r.applied, 0), lag))
	}
}

func (m *Manager) describeHistory(info *engine.Info) {
	history := m.history
	first, length := history.Backlog()
	info.Text("master_failover_state", m.failoverState())
	info.Text("master_replid", history.ID)
	info.Text("master_replid2", history.FormerID)
	info.Int("master_repl_offset", history.Offset)
	info.Int("second_repl_offset", history.BranchedAt)
	info.Int("repl_backlog_active", room.OneIf(history.IsOpen()))
	info.Int("repl_backlog_size", m.Settings().BacklogSize)
	info.Int("repl_backlog_first_byte_offset", first)
	info.Int("repl_backlog_histlen", length)
}
