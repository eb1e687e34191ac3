package engine

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxErrorCodes bounds the error statistics, since scripts can make up codes.
const maxErrorCodes = 128

type stats struct {
	hits, misses, expired, evicted, errors int64
	errorCodes                             map[string]int64
	expiredFields                          int64
	// changes only ever grows.
	changes int64
}

func (s *stats) countError(reply string) {
	s.errors++
	code, _, spaced := strings.Cut(reply[:min(len(reply), 32)], " ")
	if !spaced {
		code = "ERR"
	}
	if s.errorCodes == nil {
		s.errorCodes = map[string]int64{}
	}
	if _, known := s.errorCodes[code]; known || len(s.errorCodes) < maxErrorCodes {
		s.errorCodes[strings.Clone(code)]++
	}
}

// CountFailure counts an error that a blocked command was answered with from outside.
func (e *Engine) CountFailure(cmd *Command, reply Error) {
	cmd.stats.failed++
	e.stats.countError(string(reply))
}

// ResetStats zeroes the counters of the engine and its observers.
func (e *Engine) ResetStats() {
	e.stats = stats{changes: e.stats.changes}
	for _, cmd := range e.everyCommand() {
		cmd.stats = commandStats{}
	}
	for _, reset := range e.observers.statsReset {
		reset()
	}
}

// everyCommand returns the commands and their subcommands.
func (e *Engine) everyCommand() []*Command {
	all := slices.Clone(e.Commands())
	for _, cmd := range e.Commands() {
		all = append(all, cmd.children...)
	}
	return all
}

// An Info gathers the lines of one INFO section.
type Info struct {
	lines []byte
}

// Text adds a field. Whatever could end the name or the line early is replaced.
func (i *Info) Text(name, value string) {
	i.lines = append(appendSafe(i.lines, name, "#:\r\n"), ':')
	i.lines = append(appendSafe(i.lines, value, "\r\n"), "\r\n"...)
}

// Int adds a field with a number.
func (i *Info) Int(name string, n int64) { i.Text(name, strconv.FormatInt(n, 10)) }

func appendSafe(dst []byte, s, unsafe string) []byte {
	for _, c := range []byte(s) {
		if strings.IndexByte(unsafe, c) >= 0 {
			c = '_'
		}
		dst = append(dst, c)
	}
	return dst
}

// Info returns the lines of a section of INFO: the observers' fields, then the engine's.
func (e *Engine) Info(section string) string {
	var info Info
	for _, describe := range e.observers.info {
		describe(section, &info)
	}
	switch section {
	case "clients":
		e.describeBlocked(&info)
	case "stats":
		e.describeCounters(&info)
	case "commandstats":
		e.describeCommands(&info)
	case "latencystats":
		e.describeLatencies(&info)
	case "errorstats":
		for _, code := range slices.Sorted(maps.Keys(e.stats.errorCodes)) {
			info.Text("errorstat_"+code, fmt.Sprintf("count=%d", e.stats.errorCodes[code]))
		}
	case "keyspace":
		e.describeKeyspace(&info)
	}
	return string(info.lines)
}

// CommandsProcessed returns the number of commands run since the last reset.
func (e *Engine) CommandsProcessed() int64 {
	var total int64
	for _, cmd := range e.everyCommand() {
		total += cmd.stats.calls
	}
	return total
}

func (e *Engine) describeBlocked(info *Info) {
	var keys, alsoGone int64
	for _, db := range e.dbs {
		for _, queue := range db.waiters {
			keys, alsoGone = keys+1, alsoGone+int64(min(queue.alsoGone, 1))
		}
	}
	info.Int("blocked_clients", int64(e.blocking.sessions))
	info.Int("total_blocking_keys", keys)
	info.Int("total_blocking_keys_on_nokey", alsoGone)
}

func (e *Engine) describeCounters(info *Info) {
	info.Int("total_commands_processed", e.CommandsProcessed())
	info.Int("expired_keys", e.stats.expired)
	info.Int("expired_subkeys", e.stats.expiredFields)
	info.Int("evicted_keys", e.stats.evicted)
	info.Int("keyspace_hits", e.stats.hits)
	info.Int("keyspace_misses", e.stats.misses)
	info.Int("total_error_replies", e.stats.errors)
}

func (e *Engine) describeCommands(info *Info) {
	for _, cmd := range e.everyCommand() {
		if s := cmd.stats; s != (commandStats{}) {
			perCall := float64(s.duration) / float64(time.Microsecond) / float64(max(s.calls, 1))
			info.Text("cmdstat_"+cmd.Name, fmt.Sprintf("calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
				s.calls, s.duration.Microseconds(), perCall, s.rejected, s.failed))
		}
	}
}

func (e *Engine) describeKeyspace(info *Info) {
	for _, db := range e.dbs {
		if db.volatile.Len() == 0 {
			db.averageTTL = 0
		}
		if db.items.Len() == 0 {
			continue
		}
		counts := fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d", db.items.Len(), db.volatile.Len(), db.averageTTL)
		if db.timed != nil { // only then, for the programs that know the line without it
			counts += fmt.Sprintf(",subexpiry=%d", db.timed.Len())
		}
		info.Text(fmt.Sprintf("db%d", db.index), counts)
	}
}
