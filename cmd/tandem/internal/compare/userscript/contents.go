package userscript

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
)

// contents are the keys that a trial left, by name.
type contents map[string]entry

type entry struct {
	kind string
	// elements are in an order that doesn't depend on how the key was made.
	elements []string
	ttl      int64 // in milliseconds, and negative for none
}

// streamID matches an id that XADD took from the clock.
var streamID = regexp.MustCompile(`\b\d{13}-\d+\b`)

func withoutIDs(text string) string {
	if !strings.Contains(text, "-") {
		return text
	}
	return streamID.ReplaceAllString(text, "<id>")
}

func (j *Job) read(ctx context.Context, rdb *redis.Client) (contents, error) {
	data := contents{}
	return data, j.eachBatch(ctx, rdb, j.prefix, func(keys []string) error {
		var reads [][]string
		for _, key := range keys {
			reads = append(reads, []string{"type", key})
		}
		kinds, err := exchange(ctx, rdb.Pipeline(), reads)
		if err != nil {
			return err
		}
		reads = nil
		for i, key := range keys {
			reads = append(reads, wholeRead(kinds[i].Text(), key), []string{"pttl", key}, []string{"xinfo", "groups", key})
		}
		replies, err := exchange(ctx, rdb.Pipeline(), reads)
		for i := 0; err == nil && i < len(keys); i++ {
			data[withoutIDs(keys[i])] = newEntry(kinds[i].Text(), replies[3*i], replies[3*i+1], replies[3*i+2])
		}
		return err
	})
}

func wholeRead(kind, key string) []string {
	switch kind {
	case "string":
		return []string{"get", key}
	case "hash":
		return []string{"hgetall", key}
	case "list":
		return []string{"lrange", key, "0", "-1"}
	case "set":
		return []string{"smembers", key}
	case "zset":
		return []string{"zrange", key, "0", "-1", "withscores"}
	case "stream":
		return []string{"xrange", key, "-", "+"}
	}
	return []string{"dump", key}
}

func newEntry(kind string, whole, ttl, groups rehearsal.Reply) entry {
	e, items, width := entry{kind: kind, ttl: ttl.Int()}, whole.Items(), 1
	switch kind {
	case "hash", "zset":
		width = 2
	case "stream":
		items = append(items, groups.Items()...)
	case "list", "set":
	default:
		items = []rehearsal.Reply{whole}
	}
	for element := range slices.Chunk(items, width) {
		text := element[0].String()
		if len(element) == 2 {
			text += " = " + element[1].String()
		}
		e.elements = append(e.elements, withoutIDs(text))
	}
	if kind == "hash" || kind == "set" {
		slices.Sort(e.elements)
	}
	return e
}

// namesWith returns the keys of both, in order.
func (c contents) namesWith(other contents) []string {
	both := maps.Clone(c)
	maps.Copy(both, other)
	return slices.Sorted(maps.Keys(both))
}

// difference returns the first one between a script's data and a loop's, or "".
// Their expiries may be as far apart as the times at which they were set and read.
func (c contents) difference(loop contents, slack time.Duration) string {
	for _, name := range c.namesWith(loop) {
		a, b := c[name], loop[name]
		contrast := func(describe func(entry) string) string {
			return fmt.Sprintf("the key %q has %s after the script and %s after the loop", name, describe(a), describe(b))
		}
		same := 0
		for same < min(len(a.elements), len(b.elements)) && a.elements[same] == b.elements[same] {
			same++
		}
		switch {
		case a.kind != b.kind:
			return contrast(entry.describeKind)
		case same < max(len(a.elements), len(b.elements)):
			return contrast(func(e entry) string { return e.describeElement(same) })
		case a.ttl < 0 != (b.ttl < 0) || max(a.ttl-b.ttl, b.ttl-a.ttl) > slack.Milliseconds()+1:
			return contrast(entry.describeTTL)
		}
	}
	return ""
}

func (e entry) describeKind() string {
	if e.kind == "" {
		return "no value"
	}
	return "a " + e.kind
}

func (e entry) describeElement(i int) string {
	if i == len(e.elements) {
		return "nothing more"
	}
	return brief(e.elements[i])
}

func (e entry) describeTTL() string {
	if e.ttl < 0 {
		return "no expiry"
	}
	return fmt.Sprintf("%d ms to live", e.ttl)
}
