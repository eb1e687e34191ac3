package rehearsal

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// A window is a range of scores in a sorted set, written as ZRANGEBYSCORE takes it.
type window struct {
	low, high string
	// A limited window is needed only from one end, which is the highest if it is reversed.
	limited, reversed bool

	// entries are the members and their scores, in turn. A limited window has up to depth members.
	entries []string
	depth   int
}

// full reports whether the window may have members beyond its entries.
func (w *window) full() bool { return w.limited && w.depth > 0 && len(w.entries) >= 2*w.depth }

func (w *window) question(key string) []string {
	read := []string{"zrangebyscore", key, w.low, w.high, "withscores"}
	if w.reversed {
		read = []string{"zrevrangebyscore", key, w.high, w.low, "withscores"}
	}
	if w.limited {
		read = append(read, "limit", "0", strconv.Itoa(w.depth))
	}
	return read
}

func (w *window) holds(score float64) bool {
	low, lowOpen, _ := bound(w.low)
	high, highOpen, _ := bound(w.high)
	return (score > low || score == low && !lowOpen) && (score < high || score == high && !highOpen)
}

func bound(text string) (score float64, open, ok bool) {
	text, open = strings.CutPrefix(text, "(")
	score, err := strconv.ParseFloat(text, 64)
	return score, open, err == nil && !math.IsNaN(score)
}

func bounded(low, high string) bool {
	_, _, lowOK := bound(low)
	_, _, highOK := bound(high)
	return lowOK && highOK
}

func (k *key) look(w window) bool {
	if !bounded(w.low, w.high) {
		return false
	}
	same := func(o *window) bool {
		return o.low == w.low && o.high == w.high && o.limited == w.limited && o.reversed == w.reversed
	}
	if !slices.ContainsFunc(k.windows, same) {
		k.windows, k.stale = append(k.windows, &w), true
	}
	return k.set(&k.existence)
}

// lookAtEnd needs n members from one end of a range.
func (k *key) lookAtEnd(low, high string, reversed bool, n int) bool {
	k.reach += n
	return k.look(window{low: low, high: high, limited: true, reversed: reversed})
}

// askForWindows fetches one member more of a limited window than all the commands
// together can take, so that the stand-in never runs out before the real key would.
func (k *key) askForWindows(ask func(...string)) {
	enough := k.reach + len(k.members) + 1
	for _, w := range k.windows {
		if w.entries = k.heard(w.question(k.name)...).texts(); !w.limited {
			enough += len(w.entries) / 2
		}
	}
	for _, w := range k.windows {
		if w.limited && w.depth == 0 || w.full() {
			k.deepen(&w.depth, enough)
			w.entries = k.heard(w.question(k.name)...).texts()
		}
		ask(w.question(k.name)...)
	}
}

func (k *key) requireSorted(u use) bool {
	pop := func(side string, n int) bool { return k.lookAtEnd("-inf", "+inf", strings.HasSuffix(side, "max"), n) }
	switch u.name {
	case "zscore", "zmscore", "zrem":
		return k.naming(u.args[2:], 1)
	case "zrank", "zrevrank":
		return k.naming(u.args[2:3], 1) && k.set(&k.existence)
	case "zincrby":
		return k.naming(u.args[3:], 1)
	case "zadd":
		rest := u.args[2:]
		for len(rest) > 1 && slices.ContainsFunc([]string{"nx", "xx", "gt", "lt", "ch", "incr"}, is(rest[0])) {
			rest = rest[1:]
		}
		return k.naming(rest[1:], 2)
	case "zcard":
		return k.count(u.args)
	case "zcount":
		return bounded(u.args[2], u.args[3]) && k.count(u.args)
	case "zpopmin", "zpopmax":
		count, ok := popCount(u.args)
		return ok && pop(u.name, count)
	case "bzpopmin", "bzpopmax":
		return pop(u.name, 1)
	case "zmpop", "bzmpop":
		side, count, ok := multiPop(u)
		return ok && pop(side, count)
	case "zrange", "zrevrange", "zremrangebyrank", "zrangebyscore", "zrevrangebyscore", "zremrangebyscore":
		return k.requireRange(u)
	}
	return false
}

func (k *key) requireRange(u use) bool {
	options := u.args[4:]
	has := func(word string) bool { return slices.ContainsFunc(options, is(word)) }
	from, to := u.args[2], u.args[3]
	reversed := strings.HasPrefix(u.name, "zrev") || has("rev")
	if has("bylex") {
		return false
	}
	if !strings.HasSuffix(u.name, "byscore") && !has("byscore") {
		first, firstOK := index(from)
		last, lastOK := index(to)
		if !firstOK || !lastOK || first < 0 != (last < 0) {
			return false
		}
		return k.lookAtEnd("-inf", "+inf", reversed != (first < 0), max(first+1, last+1, -first, -last))
	}
	if reversed {
		from, to = to, from
	}
	limit := slices.IndexFunc(options, is("limit"))
	if limit < 0 {
		return k.look(window{low: from, high: to})
	}
	if rest := options[limit+1:]; len(rest) >= 2 && !slices.ContainsFunc(rest, is("limit")) {
		skip, skipOK := index(rest[0])
		count, countOK := index(rest[1])
		return skipOK && countOK && skip >= 0 && count >= 0 && k.lookAtEnd(from, to, reversed, skip+count)
	}
	return false
}

// scoreOutside returns a score that is in none of the windows.
func (k *key) scoreOutside() (string, bool) {
	const least = 0x1p-1022 // ZADD may refuse a number that is nearer to zero
	candidates := []float64{0, least, -least, math.Inf(-1), math.Inf(1)}
	for _, w := range k.windows {
		low, _, _ := bound(w.low)
		high, _, _ := bound(w.high)
		candidates = append(candidates, low, high, math.Nextafter(low, math.Inf(-1)), math.Nextafter(high, math.Inf(1)))
	}
	for _, score := range candidates {
		if !slices.ContainsFunc(k.windows, func(w *window) bool { return w.holds(score) }) {
			return strconv.FormatFloat(score, 'g', -1, 64), true
		}
	}
	return "", false
}
