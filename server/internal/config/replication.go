package config

import (
	"errors"
	"math"
	"net"
	"strconv"
	"strings"
)

// Replication holds the settings of both ends of a link. Times are in seconds.
type Replication struct {
	// Primary has no Host unless the server is a replica.
	Primary                Primary
	MasterUser, MasterAuth string

	ReplicaReadOnly, ServeStaleData bool
	ReplicaPriority                 int
	ReplicaAnnounced                bool
	AnnounceIP                      string
	AnnouncePort                    int

	ReplTimeout, ReplPingPeriod int
	BacklogSize                 int64
	BacklogTTL                  int
	DisklessSync                bool
	SyncDelay, SyncMaxReplicas  int
	MinReplicas, MinReplicasLag int
	ShutdownTimeout             int

	TLSReplication, TLSCluster          bool
	TLSClientCertFile, TLSClientKeyFile string
}

// A Primary is the server that a replica follows.
type Primary struct {
	Host string
	Port int
}

// Addr returns host:port.
func (p Primary) Addr() string { return net.JoinHostPort(p.Host, strconv.Itoa(p.Port)) }

// ParsePrimary reads the arguments of REPLICAOF. NO ONE is the zero Primary.
//
//nolint:staticcheck // the errors are in Redis's words
func ParsePrimary(host, port string) (Primary, error) {
	if strings.EqualFold(host, "no") && strings.EqualFold(port, "one") {
		return Primary{}, nil
	}
	n, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return Primary{}, errors.New("Invalid master port")
	} else if !IsHost(host) {
		return Primary{}, errors.New("Invalid master host")
	}
	return Primary{host, int(n)}, nil
}

// IsHost reports whether text could be a host's name or address, and so can stand in a field of INFO.
func IsHost(text string) bool {
	const longest = 255
	return text != "" && len(text) <= longest &&
		!strings.ContainsFunc(text, func(c rune) bool { return c <= ' ' || c > '~' || c == ',' || c == '=' })
}

func parsePrimary(text string) (Primary, error) {
	switch words := strings.Fields(text); len(words) {
	case 0:
		return Primary{}, nil
	case 2:
		return ParsePrimary(words[0], words[1])
	}
	return Primary{}, errors.New("argument must be a host and a port")
}

func formatPrimary(p Primary) string {
	if p.Host == "" {
		return ""
	}
	return p.Host + " " + strconv.Itoa(p.Port)
}

func parseAnnouncedHost(text string) (string, error) {
	if text != "" && !IsHost(text) {
		return "", errors.New("argument must be a host name or an IP address")
	}
	return text, nil
}

func replicaSettings() []Setting {
	primary := fieldOf(func(v *Values) *Primary { return &v.Primary }, parsePrimary, formatPrimary)
	primary.list = true
	return []Setting{
		{Name: "replicaof", Alias: "slaveof", Fixed: true, field: primary,
			Doc: "Host and port of the primary to follow. The command REPLICAOF changes it."},
		{Name: "masteruser", Alias: "primaryuser", Secret: true, field: text(func(v *Values) *string { return &v.MasterUser }),
			Doc: "User that a replica is on its primary. Empty means the default user."},
		{Name: "masterauth", Alias: "primaryauth", Secret: true, field: text(func(v *Values) *string { return &v.MasterAuth }),
			Doc: "Password that a replica gives its primary."},
		{Name: "replica-read-only", Alias: "slave-read-only", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.ReplicaReadOnly }),
			Doc: "Whether a replica refuses its clients' writes."},
		{Name: "replica-serve-stale-data", Alias: "slave-serve-stale-data", Default: "yes",
			field: yesNo(func(v *Values) *bool { return &v.ServeStaleData }),
			Doc:   "Whether a replica answers from its old data while its link is down or syncing."},
		{Name: "replica-priority", Alias: "slave-priority", Default: "100",
			field: number(func(v *Values) *int { return &v.ReplicaPriority }, 0, math.MaxInt32),
			Doc:   "Sentinel promotes the replica with the lowest, and never one with 0."},
		{Name: "replica-announced", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.ReplicaAnnounced }),
			Doc: "Whether Sentinel tells clients of this replica."},
		{Name: "replica-announce-ip", Alias: "slave-announce-ip",
			field: fieldOf(func(v *Values) *string { return &v.AnnounceIP }, parseAnnouncedHost, same),
			Doc:   "Address that the primary lists this replica under. Empty means the one it connects from."},
		{Name: "replica-announce-port", Alias: "slave-announce-port", Default: "0",
			field: number(func(v *Values) *int { return &v.AnnouncePort }, 0, math.MaxUint16),
			Doc:   "Port that the primary lists this replica under. 0 means the one it listens on."},
		{Name: "tls-replication", Default: "no", field: yesNo(func(v *Values) *bool { return &v.TLSReplication }),
			Doc: "Whether a replica connects to its primary with TLS, and MIGRATE to its target."},
		{Name: "tls-cluster", Default: "no", field: yesNo(func(v *Values) *bool { return &v.TLSCluster }),
			Doc: "Whether MIGRATE uses TLS even without tls-replication."},
		{Name: "tls-client-cert-file", Protected: true, field: text(func(v *Values) *string { return &v.TLSClientCertFile }),
			Doc: "PEM file with the certificate that a replica or MIGRATE shows. Empty means tls-cert-file."},
		{Name: "tls-client-key-file", Protected: true, field: text(func(v *Values) *string { return &v.TLSClientKeyFile }),
			Doc: "PEM file with the key of tls-client-cert-file, not encrypted."},
	}
}

func primarySettings() []Setting {
	count := func(place func(*Values) *int, least int) field { return number(place, least, math.MaxInt32) }
	return []Setting{
		{Name: "repl-timeout", Default: "60", field: count(func(v *Values) *int { return &v.ReplTimeout }, 1),
			Doc: "Seconds of silence after which either end gives a link up."},
		{Name: "repl-ping-replica-period", Alias: "repl-ping-slave-period", Default: "10",
			field: count(func(v *Values) *int { return &v.ReplPingPeriod }, 1),
			Doc:   "Seconds between a primary's pings. Keep it below the replicas' repl-timeout."},
		{Name: "repl-backlog-size", Default: "1mb", field: byteSize(func(v *Values) *int64 { return &v.BacklogSize }, 1, math.MaxInt64),
			Doc: "Bytes of the stream that are kept for replicas that reconnect."},
		{Name: "repl-backlog-ttl", Default: "3600", field: count(func(v *Values) *int { return &v.BacklogTTL }, 0),
			Doc: "Seconds without a replica after which a primary drops its backlog. 0 means never."},
		{Name: "repl-diskless-sync", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.DisklessSync }),
			Doc: "Whether a snapshot goes straight to replicas, rather than through a temporary file."},
		{Name: "repl-diskless-sync-delay", Default: "5", field: count(func(v *Values) *int { return &v.SyncDelay }, 0),
			Doc: "Seconds that a diskless sync waits for more replicas to share it."},
		{Name: "repl-diskless-sync-max-replicas", Default: "0", field: count(func(v *Values) *int { return &v.SyncMaxReplicas }, 0),
			Doc: "Number of waiting replicas that ends the delay early. 0 means none does."},
		{Name: "min-replicas-to-write", Alias: "min-slaves-to-write", Default: "0", field: count(func(v *Values) *int { return &v.MinReplicas }, 0),
			Doc: "A primary refuses writes while fewer replicas than this are in touch."},
		{Name: "min-replicas-max-lag", Alias: "min-slaves-max-lag", Default: "10", field: count(func(v *Values) *int { return &v.MinReplicasLag }, 0),
			Doc: "Seconds since its last acknowledgement for which a replica is in touch. 0 turns the rule off."},
		{Name: "shutdown-timeout", Default: "10", field: count(func(v *Values) *int { return &v.ShutdownTimeout }, 0),
			Doc: "Seconds that a server which is stopping waits for its replicas to catch up."},
	}
}
