package config

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// Memory are the settings that bound the data.
type Memory struct {
	MaxMemory                  int64
	MaxMemoryPolicy            string
	maxMemoryClients           share
	EvictionTenacity           int
	MaxMemorySamples           int
	LFULogFactor, LFUDecayTime int
}

// A share is a number of bytes, or a percentage of maxmemory.
type share struct {
	amount  int64
	percent bool
}

func parseShare(text string) (share, error) {
	digits, percent := strings.CutSuffix(text, "%")
	amount, err := parseByteSize(digits)
	switch {
	case err != nil, percent && strconv.FormatInt(amount, 10) != digits:
		return share{}, errors.New("argument must be a memory or percent value")
	case percent && amount > 100:
		return share{}, errors.New("percentage argument must be less or equal to 100")
	}
	return share{amount, percent && amount > 0}, nil
}

func (s share) String() string {
	if s.percent {
		return strconv.FormatInt(s.amount, 10) + "%"
	}
	return strconv.FormatInt(s.amount, 10)
}

// ClientMemoryLimit returns the bytes that maxmemory-clients comes to, or 0 for no limit.
func (m Memory) ClientMemoryLimit() int64 {
	const least = 128 << 10 // so that an operator can still connect and raise it
	limit := m.maxMemoryClients.amount
	if m.maxMemoryClients.percent {
		limit = m.MaxMemory/100*limit + m.MaxMemory%100*limit/100
	}
	if limit == 0 {
		return 0
	}
	return max(limit, least)
}

// Monitoring are the settings of the tools that look inside the server.
type Monitoring struct {
	SlowlogThreshold, SlowlogMaxLen int
	LatencyThreshold                int
	LatencyTracking                 bool
	LatencyPercentiles              []float64
	PprofPort                       int
	EnableDebugCommand              Permit
}

func memorySettings() []Setting {
	return []Setting{
		{Name: "maxmemory", Default: "0", field: byteSize(func(v *Values) *int64 { return &v.MaxMemory }, 0, math.MaxInt64),
			Doc: "Most bytes that keys and values may take. 0 means no limit."},
		{Name: "maxmemory-policy", Default: "noeviction",
			field: oneOf(func(v *Values) *string { return &v.MaxMemoryPolicy },
				"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl", "allkeys-lru", "allkeys-lfu", "allkeys-random", "noeviction"),
			Doc: "Which keys are evicted at maxmemory: see [operations.md](operations.md#memory)."},
		{Name: "maxmemory-samples", Default: "5", field: number(func(v *Values) *int { return &v.MaxMemorySamples }, 1, math.MaxInt32),
			Doc: "Keys of each database that are looked at to choose one for eviction. More than 64 count as 64."},
		{Name: "maxmemory-eviction-tenacity", Default: "10", field: number(func(v *Values) *int { return &v.EvictionTenacity }, 0, 100),
			Doc: "How long a command may be held up by evicting an excess that no write caused: 10 is half a millisecond, each 5 more double it, and 100 is no bound."},
		{Name: "maxmemory-clients", Default: "0", field: fieldOf(func(v *Values) *share { return &v.maxMemoryClients }, parseShare, share.String),
			Doc: "Most bytes that all clients together may hold, or a percentage of maxmemory such as 5%. The largest are closed first. 0 means no limit."},
		{Name: "lfu-log-factor", Default: "10", field: number(func(v *Values) *int { return &v.LFULogFactor }, 0, math.MaxInt32),
			Doc: "The higher it is, the more uses a key needs to raise its LFU counter."},
		{Name: "lfu-decay-time", Default: "1", field: number(func(v *Values) *int { return &v.LFUDecayTime }, 0, math.MaxInt32),
			Doc: "Minutes without a use that lower a key's LFU counter by one. 0 means never."},
	}
}

func monitoringSettings() []Setting {
	return []Setting{
		{Name: "slowlog-log-slower-than", Alias: "commandlog-execution-slower-than", Default: "10000",
			field: number(func(v *Values) *int { return &v.SlowlogThreshold }, -1, math.MaxInt),
			Doc:   "Microseconds from which a command or a whole transaction enters SLOWLOG. -1 means never."},
		{Name: "slowlog-max-len", Alias: "commandlog-slow-execution-max-len", Default: "128",
			field: number(func(v *Values) *int { return &v.SlowlogMaxLen }, 0, math.MaxInt),
			Doc:   "Entries that SLOWLOG keeps."},
		{Name: "latency-monitor-threshold", Default: "0", field: number(func(v *Values) *int { return &v.LatencyThreshold }, 0, math.MaxInt),
			Doc: "Milliseconds from which LATENCY records an event. 0 means never."},
		{Name: "latency-tracking", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.LatencyTracking }),
			Doc: "Whether each command's times are kept for INFO latencystats."},
		{Name: "latency-tracking-info-percentiles", Default: "50 99 99.9", field: field{get: formatPercentiles, set: parsePercentiles, list: true},
			Doc: "Percentiles that INFO latencystats shows."},
		{Name: "pprof-port", Default: "0", Fixed: true, field: number(func(v *Values) *int { return &v.PprofPort }, 0, math.MaxUint16),
			Doc: "Port on 127.0.0.1 that serves Go's profiles, without a password. 0 means none."},
		{Name: "enable-debug-command", Default: "no", Fixed: true, field: permit(func(v *Values) *Permit { return &v.EnableDebugCommand }),
			Doc: "Who may run DEBUG: no, yes, or local for clients on this machine."},
	}
}

func formatPercentiles(v *Values) string {
	words := make([]string, len(v.LatencyPercentiles))
	for i, percent := range v.LatencyPercentiles {
		words[i] = strconv.FormatFloat(percent, 'f', -1, 64)
	}
	return strings.Join(words, " ")
}

func parsePercentiles(v *Values, text string) error {
	var percentiles []float64
	for word := range strings.FieldsSeq(text) {
		percent, err := strconv.ParseFloat(word, 64)
		if err != nil || math.IsNaN(percent) || percent < 0 || percent > 100 {
			return errors.New("each percentile must be a number from 0 to 100")
		}
		percentiles = append(percentiles, percent)
	}
	v.LatencyPercentiles = percentiles
	return nil
}
