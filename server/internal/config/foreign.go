package config

import (
	"fmt"
	"slices"
	"strings"
)

// The lists in this file are about directives of Redis 7.0. They count only for a
// name that isn't in the table of settings.

// unneeded are those that tune what Tandem does another way, or a feature that
// another directive would have to turn on.
const unneeded = `
	daemonize supervised always-show-logo set-proc-title proc-title-template ignore-warnings
	syslog-ident syslog-facility crash-log-enabled crash-memcheck-enabled use-exit-on-panic watchdog-period
	oom-score-adj oom-score-adj-values disable-thp jemalloc-bg-thread
	server_cpulist bio_cpulist aof_rewrite_cpulist bgsave_cpulist
	tcp-backlog io-threads-do-reads dynamic-hz activerehashing active-expire-effort
	activedefrag active-defrag-cycle-min active-defrag-cycle-max active-defrag-threshold-lower
	active-defrag-threshold-upper active-defrag-max-scan-fields active-defrag-ignore-bytes
	hll-sparse-max-bytes list-max-ziplist-entries list-max-ziplist-value lua-replicate-commands
	enable-module-command sanitize-dump-payload

	tls-cluster tls-dh-params-file tls-prefer-server-ciphers tls-session-cache-size tls-session-cache-timeout

	rdb-del-sync-files rdb-save-incremental-fsync
	rdb-key-save-delay key-load-delay loading-process-events-interval-bytes
	aof-timestamp-enabled aof-rewrite-incremental-fsync aof-disable-auto-gc

	propagation-error-behavior replica-ignore-disk-write-errors repl-diskless-load repl-disable-tcp-nodelay

	cluster-config-file cluster-node-timeout cluster-port cluster-require-full-coverage cluster-migration-barrier
	cluster-replica-no-failover cluster-replica-validity-factor cluster-allow-replica-migration
	cluster-allow-reads-when-down cluster-allow-pubsubshard-when-down cluster-link-sendbuf-limit
	cluster-announce-ip cluster-announce-hostname cluster-announce-port cluster-announce-tls-port
	cluster-announce-bus-port cluster-preferred-endpoint-type`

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
		{"rename-command", "", "commands can't be renamed: forbid one with an ACL rule, as in user default on nopass ~* &* +@all -flushall"},
		{"syslog-enabled", "no", "Tandem doesn't write to syslog: use logfile or standard error"},
		{"shutdown-on-sigint", "default", signals},
		{"shutdown-on-sigterm", "default", signals},
		{"tls-ciphers", "", ciphers},
		{"tls-ciphersuites", "", ciphers},
		{"tls-key-file-pass", "", encrypted},
		{"tls-client-key-file-pass", "", encrypted},
		{"socket-mark-id", "0", "sockets can't be marked"},
		{"bind-source-addr", "", "the system chooses the source address"},
		{"maxmemory-clients", "0", "clients are limited one by one: use client-query-buffer-limit and client-output-buffer-limit"},
		{"replica-ignore-maxmemory", "yes", "a replica leaves eviction to its primary"},
	}
}

// applyForeign notes a directive that isn't needed, and refuses any other.
func (v *Values) applyForeign(place, name string, words []string) error {
	modern, all := strings.Replace(name, "slave", "replica", 1), lacks()
	if i := slices.IndexFunc(all, func(l lack) bool { return l.name == modern }); i >= 0 {
		if !strings.EqualFold(strings.Join(words, " "), all[i].off) {
			return fmt.Errorf("%s is not supported: %s", name, all[i].reason)
		}
	} else if !slices.Contains(strings.Fields(unneeded), modern) {
		return unknownSetting(name)
	}
	if !slices.ContainsFunc(v.Ignored, func(d Ignored) bool { return d.Name == name }) {
		v.Ignored = append(slices.Clip(v.Ignored), Ignored{place, name})
	}
	return nil
}

// unknownSetting quotes only as much as looks like a name, for the sake of requirepass=secret.
func unknownSetting(name string) error {
	rest := []rune(strings.TrimLeft(name, "abcdefghijklmnopqrstuvwxyz0123456789-_"))
	if len(rest) == 0 {
		return fmt.Errorf("unknown setting %q", name)
	}
	start := []rune(name)
	start = start[:len(start)-len(rest)+1]
	return fmt.Errorf("unknown setting that starts with %+q: write the name, a space and the value", string(start))
}
