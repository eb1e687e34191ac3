package userscript

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/rehearsal"
)

// chance says how the trial's calls depend on chance or the clock, so that two runs may differ, or returns "".
func (t *trial) chance(traces []*trace) string {
	if found := t.firstOf(traces, t.sourceOfChance); found != "" {
		return found
	}
	if found := regexp.MustCompile(`math\.random\b|os\.clock`).FindString(t.main.text); found != "" {
		return "chance or the clock (" + found + " in " + t.main.path + ")"
	}
	if t.setup != nil {
		// The set-up runs only on the server, so its text is all there is to go by.
		if found := regexp.MustCompile(`(?i)math\.random\b|os\.clock|['"](time|spop|\w*rand\w*)['"]`).FindString(t.setup.text); found != "" {
			return "chance or the clock (" + found + " in " + t.setup.path + ")"
		}
	}
	return ""
}

// firstOf names the first step for which sourceOf gives a word.
func (t *trial) firstOf(traces []*trace, sourceOf func(step) string) string {
	for _, trace := range traces {
		for _, s := range trace.steps {
			if source := sourceOf(s); source != "" {
				return fmt.Sprintf("%s (%s at %s:%d)", source, strings.ToUpper(s.Args[0]), t.main.path, s.Line)
			}
		}
	}
	return ""
}

// sourceOfIDs picks out an XADD that takes its id from the clock. Such ids are left out of the comparison.
func sourceOfIDs(s step) string {
	if strings.EqualFold(s.Args[0], "xadd") && s.Args[rehearsal.IDPosition(s.Args)] == "*" {
		return "the clock"
	}
	return ""
}

func (t *trial) sourceOfChance(s step) string {
	switch name := strings.ToLower(s.Args[0]); name {
	case "spop", "srandmember", "hrandfield", "zrandmember":
		return "chance"
	case "smembers", "sunion", "sinter", "sdiff", "hgetall", "hkeys", "hvals", "sscan", "hscan", "zscan":
		if len(s.reply.Items()) > 1 {
			return "chance, in the order of a reply"
		}
	case "time", "info", "xpending", "xclaim", "xautoclaim", "xinfo", "object":
		return "the clock"
	case "xadd":
		if s.reply != nil {
			return sourceOfIDs(s)
		}
	case "ttl", "pttl", "expiretime", "pexpiretime", "httl", "hpttl", "hexpiretime", "hpexpiretime":
		if s.reply.Int() >= 0 {
			return "the clock"
		}
	}
	if life, ok := lifetime(s.Args, t.began); ok && life <= time.Since(t.began) {
		return "the clock"
	}
	return ""
}

// lifetime returns how long after the given instant an expiry that a command sets can end.
func lifetime(args []string, from time.Time) (_ time.Duration, ok bool) {
	unit, at := strings.ToLower(args[0]), 2
	if i := slices.IndexFunc(args, func(arg string) bool {
		return slices.Contains([]string{"ex", "px", "exat", "pxat"}, strings.ToLower(arg))
	}); i > 0 {
		unit, at = strings.ToLower(args[i]), i+1
	} else if !strings.Contains(unit, "expire") && !strings.HasSuffix(unit, "setex") {
		return 0, false
	}
	if at >= len(args) {
		return 0, false
	}
	ms, err := strconv.ParseFloat(args[at], 64)
	if !strings.HasPrefix(strings.TrimPrefix(unit, "h"), "p") {
		ms *= 1000
	}
	if strings.HasSuffix(unit, "at") {
		ms -= float64(from.UnixMilli())
	}
	return time.Duration(min(ms, 1e12)) * time.Millisecond, err == nil && ms > 0
}
