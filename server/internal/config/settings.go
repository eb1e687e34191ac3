package config

import (
	"math"
	"slices"
	"strings"
)

// Settings returns the table, in the order of the reference.
func Settings() []Setting {
	return slices.Concat(
		networkSettings(),
		listenerSettings(),

		generalSettings(),

		processSettings(),
		accessSettings(),

		limitSettings(),
		memorySettings(),
		monitoringSettings(),

		transactionSettings(),

		clientSettings(),
		encodingSettings(),
		lazyFreeSettings(),

		scriptingSettings(),

		persistenceSettings(),
		appendLogSettings(),

		replicaSettings(),
		primarySettings(),
	)
}

func networkSettings() []Setting {
	return []Setting{
		{Name: "bind", Default: "127.0.0.1 -::1", Fixed: true, field: words(func(v *Values) *[]string { return &v.Bind }),
			Doc: "Addresses to listen on. One that starts with - is skipped if the machine lacks it."},
		{Name: "port", Default: "6379", Fixed: true, field: number(func(v *Values) *int { return &v.Port }, 0, math.MaxUint16),
			Doc: "TCP port. 0 turns plain TCP off."},
		{Name: "tcp-keepalive", Default: "300", field: number(func(v *Values) *int { return &v.TCPKeepalive }, 0, math.MaxInt32),
			Doc: "Seconds of silence before a new connection is probed. 0 turns probes off."},
		{Name: "transport", Default: "auto", Fixed: true,
			field: oneOf(func(v *Values) *string { return &v.Transport }, "auto", "epoll", "goroutines"),
			Doc:   "How sockets are served: epoll, goroutines, or auto for epoll where there is one."},
		{Name: "io-threads", Default: "0", Fixed: true, field: number(func(v *Values) *int { return &v.IOThreads }, 0, 128),
			Doc: "Event loops that read, parse and write. 0 means half the processors, from 1 to 4."},
		{Name: "io-uring", Default: "yes", Fixed: true, field: yesNo(func(v *Values) *bool { return &v.IOUring }),
			Doc: "Let an event loop read or write several sockets in one system call. It has no effect where io_uring is missing or forbidden."},
	}
}

// MaxDatabases is the most databases that a server can have.
const MaxDatabases = 1 << 16

func generalSettings() []Setting {
	return []Setting{
		{Name: "databases", Default: "16", Fixed: true, field: number(func(v *Values) *int { return &v.Databases }, 1, MaxDatabases),
			Doc: "Number of databases, up to 65536."},
		{Name: "dir", Default: ".", Protected: true, field: text(func(v *Values) *string { return &v.Dir }),
			Doc: "Directory of the server's files. It must exist."},
		{Name: "loglevel", Default: "notice", field: logLevel(),
			Doc: "Least level that the logger writes: debug, verbose, notice, warning or nothing."},
		{Name: "hz", Default: "10", field: number(func(v *Values) *int { return &v.Hz }, 0, math.MaxInt32),
			Doc: "Rounds of housekeeping a second, such as deleting expired keys; kept within 1 to 500."},
	}
}

// logLevel leaves "nothing" out of its error, which keeps the words of Redis 7.0.
func logLevel() field {
	place := func(v *Values) *string { return &v.LogLevel }
	levels := oneOf(place, "debug", "verbose", "notice", "warning")
	return field{get: levels.get, set: func(v *Values, text string) error {
		if strings.EqualFold(text, "nothing") {
			return oneOf(place, "nothing").set(v, text)
		}
		return levels.set(v, text)
	}}
}

func limitSettings() []Setting {
	return []Setting{
		{Name: "maxclients", Default: "10000", field: number(func(v *Values) *int { return &v.MaxClients }, 1, min(math.MaxUint32, math.MaxInt)),
			Doc: "Most clients connected at once."},
		{Name: "timeout", Default: "0", field: number(func(v *Values) *int { return &v.Timeout }, 0, math.MaxInt32),
			Doc: "Seconds after which an idle client is disconnected. 0 means never."},
		{Name: "proto-max-bulk-len", Default: "512mb",
			field: byteSize(func(v *Values) *int64 { return &v.ProtoMaxBulkLen }, 1<<20, 512<<20),
			Doc:   "Longest argument and longest string value, from 1mb to 512mb."},
		{Name: "client-query-buffer-limit", Default: "1gb",
			field: byteSize(func(v *Values) *int64 { return &v.ClientQueryBufferLimit }, 1<<20, math.MaxInt64),
			Doc:   "Most bytes that one client may have waiting: unread requests, its MULTI queue and its watches."},
	}
}

func transactionSettings() []Setting {
	return []Setting{
		{Name: "classic-transactions", Default: "no", field: yesNo(func(v *Values) *bool { return &v.ClassicTransactions }),
			Doc: "Behave as older Redis did: the expiry of a watched key doesn't abort EXEC, and SAVE may be queued."},
		{Name: "conflict-backoff", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.ConflictBackoff }),
			Doc: "Let a busy event loop answer an EXEC that lost a crowded key up to 1 ms later. It has no effect on TLS or `transport goroutines`."},
	}
}
