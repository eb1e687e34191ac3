package config

import (
	"fmt"
	"slices"
	"strings"
)

// The lists in this file are about directives of Redis and Valkey. They count only for a
// name that isn't in the table of settings.

// unneeded are those that tune what Tandem does another way, or a feature that
// another directive or a missing command would have to turn on. A * at the end stands for any rest.
const unneeded = `
	daemonize supervised always-show-logo set-proc-title proc-title-template ignore-warnings
	syslog-ident syslog-facility crash-log-enabled crash-memcheck-enabled use-exit-on-panic watchdog-period
	oom-score-adj oom-score-adj-values disable-thp jemalloc-bg-thread
	server_cpulist bio_cpulist aof_rewrite_cpulist bgsave_cpulist server-cpulist bio-cpulist aof-rewrite-cpulist bgsave-cpulist
	locale-collate hide-user-data-from-log log-format log-timestamp-format debug-context enable-debug-assert
	extended-redis-compatibility availability-zone key-memory-histograms slowlog-entry-max-* commandlog-*
	max-new-connections-per-cycle max-new-tls-connections-per-cycle events-per-io-thread prefetch-batch-max-size lookahead
	mptcp repl-mptcp rdma-rx-size rdma-completion-vector lazyexpire-nested-arbitrary-keys
	hash-min-template-entries hash-max-template-entries hash-rdb-load-* array-* stream-idmp-*
	tcp-backlog io-threads-do-reads dynamic-hz activerehashing active-expire-effort
	activedefrag active-defrag-*
	list-max-ziplist-entries list-max-ziplist-value lua-replicate-commands
	enable-module-command

	tls-dh-params-file tls-prefer-server-ciphers tls-session-cache-size tls-session-cache-timeout

	rdb-del-sync-files rdb-save-incremental-fsync rdb-version-check backupdirname backup-sealed-ttl
	rdb-key-save-delay key-load-delay loading-process-events-interval-bytes
	aof-timestamp-enabled aof-rewrite-incremental-fsync aof-disable-auto-gc

	propagation-error-behavior replica-ignore-disk-write-errors repl-diskless-load repl-disable-tcp-nodelay
	dual-channel-replication-enabled repl-rdb-channel replica-full-sync-buffer-limit

	cluster-config-* cluster-node-timeout cluster-port cluster-require-full-coverage cluster-migration-barrier
	cluster-replica-* cluster-allow-* cluster-announce-* cluster-slot-* cluster-link-sendbuf-limit cluster-preferred-endpoint-type
	cluster-ping-interval cluster-blacklist-ttl cluster-databases cluster-manual-failover-timeout
	cluster-compatibility-sample-ratio cluster-bus-port-protected-mode slot-migration-*`

// A lack is a directive that asks for something Tandem can't do, unless its value is off.
type lack struct{ name, off, reason string }

func lacks() []lack {
	const (
		ciphers   = "the cipher suites are Go's and can't be chosen"
		signals   = "a signal always acts as a plain SHUTDOWN: set save, or send SHUTDOWN with options"
		encrypted = "encrypted keys can't be read: decrypt it with openssl pkey"
	)
	return []lack{
		{"cluster-enabled", "no", "Tandem has no cluster mode"},
		{"loadmodule", "", "Tandem has no modules"},
		{"syslog-enabled", "no", "Tandem doesn't write to syslog: use logfile or standard error"},
		{"shutdown-on-sigint", "default", signals},
		{"shutdown-on-sigterm", "default", signals},
		{"tls-ciphers", "", ciphers},
		{"tls-ciphersuites", "", ciphers},
		{"tls-key-file-pass", "", encrypted},
		{"tls-client-key-file-pass", "", encrypted},
		{"socket-mark-id", "0", "sockets can't be marked"},
		{"bind-source-addr", "", "the system chooses the source address"},
		{"replica-ignore-maxmemory", "yes", "a replica leaves eviction to its primary"},
		{"unixsocketgroup", "", "the socket has the server's group: set unixsocketperm, or start the server in that group"},
		{"tls-auth-clients-user", "off", "a certificate logs nobody in: use AUTH"},
		{"tls-expected-peer-name", "", "a peer's certificate is not checked against a list of names"},
		{"rdma-port", "0", "Tandem doesn't speak RDMA"},
		{"import-mode", "no", "keys can't be kept from expiring during an import"},
		{"hash-seed", "", "the order of SCAN differs from server to server"},
		{"preload-file", "", "the start loads only dbfilename or the log"},
		{"aof-load-corrupt-tail-max-size", "0", "a damaged log stops the start: cut it with tandem check-aof --fix"},
	}
}

// applyForeign notes a directive that isn't needed, and refuses any other.
func (v *Values) applyForeign(name string, words []string) error {
	modern, all := strings.Replace(name, "slave", "replica", 1), lacks()
	if i := slices.IndexFunc(all, func(l lack) bool { return l.name == modern }); i >= 0 {
		if !strings.EqualFold(strings.Join(words, " "), all[i].off) {
			return fmt.Errorf("%s is not supported: %s", name, all[i].reason)
		}
	} else if !isUnneeded(modern) {
		return unknownSetting(name)
	}
	if !slices.Contains(v.Ignored, name) {
		v.Ignored = append(slices.Clip(v.Ignored), name)
	}
	return nil
}

func isUnneeded(name string) bool {
	return strings.Trim(name, nameLetters) == "" && slices.ContainsFunc(strings.Fields(unneeded), func(known string) bool {
		start, open := strings.CutSuffix(known, "*")
		return name == known || open && strings.HasPrefix(name, start)
	})
}

const nameLetters = "abcdefghijklmnopqrstuvwxyz0123456789-_"

// unknownSetting quotes only as much as looks like a name, for the sake of requirepass=secret.
func unknownSetting(name string) error {
	rest := []rune(strings.TrimLeft(name, nameLetters))
	if len(rest) == 0 {
		return fmt.Errorf("unknown setting %q", name)
	}
	start := []rune(name)
	start = start[:len(start)-len(rest)+1]
	return fmt.Errorf("unknown setting that starts with %+q: write the name, a space and the value", string(start))
}
