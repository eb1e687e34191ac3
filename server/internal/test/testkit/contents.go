package testkit

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Everything spells all that a snapshot must keep, and leaves database 0 selected.
func Everything(c *Client) map[string]string {
	all := map[string]string{"functions": c.Do("FUNCTION", "LIST", "WITHCODE").Raw}
	for db := 15; db >= 0; db-- {
		c.Do("SELECT", fmt.Sprint(db))
		for _, key := range c.Do("KEYS", "*").Elems {
			all[fmt.Sprintf("%d/%.30q/%d", db, key.Text, len(key.Text))] = spellKey(c, key.Text)
		}
	}
	return all
}

func spellKey(c *Client, key string) string {
	kind := c.Do("TYPE", key).Text
	reply := c.Do(map[string][]string{
		"string": {"MGET", key}, "list": {"LRANGE", key, "0", "-1"}, "set": {"SMEMBERS", key}, "hash": {"HGETALL", key},
		"zset": {"ZRANGE", key, "0", "-1", "WITHSCORES"}, "stream": {"XINFO", "STREAM", key, "FULL", "COUNT", "0"},
	}[kind]...)
	var parts []string
	for part := range slices.Chunk(reply.Elems, map[bool]int{true: 2, false: 1}[kind == "hash" || kind == "stream"]) {
		if kind != "stream" || part[0].Text != "radix-tree-nodes" {
			parts = append(parts, part[0].Raw+part[len(part)-1].Raw)
		}
	}
	if kind == "set" || kind == "hash" {
		slices.Sort(parts)
	}
	return kind + c.Do("PEXPIRETIME", key).Raw + activeTime.ReplaceAllString(strings.Join(parts, ""), "*8$1")
}

// activeTime matches a consumer up to the field that Redis 7.0 and its snapshots lack.
var activeTime = regexp.MustCompile(`\*10(\r\n(?:.*\n){7})\$11\r\nactive-time\r\n.*\n`)
