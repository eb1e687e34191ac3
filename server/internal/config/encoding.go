package config

import "math"

// inert holds the settings that are kept for CONFIG GET and that nothing else reads.
type inert struct {
	hashEntries, intsetEntries, setEntries, zsetEntries, listSize, listDepth int
	hashValue, setValue, zsetValue                                           int64

	lazyEviction, lazyExpire, lazyServerDel, lazyUserDel, lazyUserFlush, lazyReplicaFlush bool

	sanitize string
}

func encodingSettings() []Setting {
	const fixed = "Has no effect: Tandem's encodings change at fixed sizes."
	return []Setting{
		{Name: "stream-node-max-entries", Default: "100", field: number(func(v *Values) *int { return &v.StreamNodeEntries }, 0, math.MaxInt),
			Doc: "Most entries in a node of a stream, which a trim with ~ removes whole. 0 means no bound."},
		{Name: "stream-node-max-bytes", Default: "4096", field: byteSize(func(v *Values) *int64 { return &v.StreamNodeBytes }, 0, math.MaxInt),
			Doc: "Most bytes in a node of a stream. 0 means no bound."},
		{Name: "stream-unblock-with-nogroup", Default: "no", field: yesNo(func(v *Values) *bool { return &v.UnblockWithNoGroup }),
			Doc: "Give a blocked XREADGROUP whose stream goes away NOGROUP or WRONGTYPE, as Redis 7.2 does, and not UNBLOCKED."},
		{Name: "hll-sparse-max-bytes", Default: "3000", field: byteSize(func(v *Values) *int64 { return &v.HLLSparseMaxBytes }, 0, math.MaxInt),
			Doc: "Most bytes in a sparse HyperLogLog, beyond which it takes the dense 12 KiB."},
		{Name: "hash-max-listpack-entries", Alias: "hash-max-ziplist-entries", Default: "512", Doc: fixed,
			field: number(func(v *Values) *int { return &v.inert.hashEntries }, 0, math.MaxInt)},
		{Name: "hash-max-listpack-value", Alias: "hash-max-ziplist-value", Default: "64", Doc: fixed,
			field: byteSize(func(v *Values) *int64 { return &v.inert.hashValue }, 0, math.MaxInt64)},
		{Name: "list-max-listpack-size", Alias: "list-max-ziplist-size", Default: "-2", Doc: fixed,
			field: number(func(v *Values) *int { return &v.inert.listSize }, math.MinInt32, math.MaxInt32)},
		{Name: "list-compress-depth", Default: "0", Doc: "Has no effect: lists are never compressed.",
			field: number(func(v *Values) *int { return &v.inert.listDepth }, 0, math.MaxInt32)},
		{Name: "set-max-intset-entries", Default: "512", Doc: fixed,
			field: number(func(v *Values) *int { return &v.inert.intsetEntries }, 0, math.MaxInt)},
		{Name: "set-max-listpack-entries", Default: "128", Doc: fixed,
			field: number(func(v *Values) *int { return &v.inert.setEntries }, 0, math.MaxInt)},
		{Name: "set-max-listpack-value", Default: "64", Doc: fixed,
			field: byteSize(func(v *Values) *int64 { return &v.inert.setValue }, 0, math.MaxInt64)},
		{Name: "zset-max-listpack-entries", Alias: "zset-max-ziplist-entries", Default: "128", Doc: fixed,
			field: number(func(v *Values) *int { return &v.inert.zsetEntries }, 0, math.MaxInt)},
		{Name: "zset-max-listpack-value", Alias: "zset-max-ziplist-value", Default: "64", Doc: fixed,
			field: byteSize(func(v *Values) *int64 { return &v.inert.zsetValue }, 0, math.MaxInt64)},
		{Name: "sanitize-dump-payload", Default: "yes", Doc: "Has no effect: snapshots and payloads are always checked whole.",
			field: oneOf(func(v *Values) *string { return &v.inert.sanitize }, "no", "yes", "clients")},
	}
}

func lazyFreeSettings() []Setting {
	lazy := func(name, alias string, place func(*Values) *bool) Setting {
		return Setting{Name: name, Alias: alias, Default: "no", field: yesNo(place),
			Doc: "Has no effect: freeing a large value never holds up a command."}
	}
	return []Setting{
		lazy("lazyfree-lazy-eviction", "", func(v *Values) *bool { return &v.inert.lazyEviction }),
		lazy("lazyfree-lazy-expire", "", func(v *Values) *bool { return &v.inert.lazyExpire }),
		lazy("lazyfree-lazy-server-del", "", func(v *Values) *bool { return &v.inert.lazyServerDel }),
		lazy("lazyfree-lazy-user-del", "", func(v *Values) *bool { return &v.inert.lazyUserDel }),
		lazy("lazyfree-lazy-user-flush", "", func(v *Values) *bool { return &v.inert.lazyUserFlush }),
		lazy("replica-lazy-flush", "slave-lazy-flush", func(v *Values) *bool { return &v.inert.lazyReplicaFlush }),
	}
}
