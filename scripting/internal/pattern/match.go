package pattern

import "strings"

// pollInterval is the work between two polls, counted in items tried and bytes scanned.
const pollInterval = 1 << 13

// keptChoices is the largest backtracking stack that a Matcher keeps for the next search.
const keptChoices = 256

// A Span is the part of the subject from Start up to End.
type Span struct{ Start, End int }

// A choice is a repeated item that can still be tried another way.
type choice struct {
	item  int
	at    int // where the rest of the pattern was last tried
	least int // the lowest place to which a greedy item can give bytes back
}

// A Matcher runs searches and holds the captures of the last one. It reuses its memory.
type Matcher struct {
	poll     func()
	work     int
	pattern  *Pattern
	subject  string
	shape    shape
	whole    Span
	captures [maxCaptures]Span
	choices  []choice
}

// NewMatcher returns a Matcher that calls poll at short intervals. To interrupt a search, poll panics.
func NewMatcher(poll func()) *Matcher { return &Matcher{poll: poll} }

// Find searches subject for the first match that starts at from or later.
func (m *Matcher) Find(p *Pattern, subject string, from int) (match Span, found bool, err error) {
	m.pattern, m.shape, m.subject = p, p.shape, subject
	for start := from; start <= len(subject); start++ {
		if !p.anchored {
			start = m.nextCandidate(start)
		}
		end, err := m.matchAt(start)
		if err != nil {
			return Span{}, false, err
		}
		if end >= 0 {
			m.whole = Span{start, end}
			return m.whole, true, nil
		}
		if p.anchored {
			break
		}
	}
	return Span{}, false, nil
}

// Capture returns capture i of the last match, counting from 0, and whether it is a position. In a pattern without
// captures, capture 0 is the whole match.
func (m *Matcher) Capture(i int) (span Span, position bool, err error) {
	switch p := m.shape; {
	case i == 0 && p.captures == 0:
		return m.whole, false, nil
	case i >= p.captures:
		return Span{}, false, errCaptureIndex
	case p.open&(1<<i) != 0:
		return Span{}, false, errUnfinished
	default:
		return m.captures[i], p.positions&(1<<i) != 0, nil
	}
}

// Release lets go of the last search's subject and pattern, which may be large. Its captures stay.
func (m *Matcher) Release() {
	m.pattern, m.subject = nil, ""
	if cap(m.choices) > keptChoices {
		m.choices = nil
	}
}

func (m *Matcher) spend(work int) {
	if m.work += work; m.work >= pollInterval {
		m.work = 0
		m.poll()
	}
}

// nextCandidate skips places at which the pattern's first byte can't match, up to the work of one poll.
func (m *Matcher) nextCandidate(start int) int {
	items := m.pattern.items
	for len(items) > 0 && items[0].op == opOpen {
		items = items[1:]
	}
	if len(items) == 0 {
		return start
	}
	window := m.subject[start:min(start+pollInterval, len(m.subject))]
	skip := 0
	switch first := &items[0]; first.op {
	case opLiteral, opBalance:
		if skip = strings.IndexByte(window, first.text[0]); skip < 0 {
			skip = len(window)
		}
	case opOne:
		for skip < len(window) && !first.set.has(window[skip]) {
			skip++
		}
	}
	m.spend(skip)
	return start + skip
}

// matchAt returns the end of the match that starts at the given place, or -1.
// Captures need no undoing: the items after a choice run again, and set them anew.
func (m *Matcher) matchAt(at int) (int, error) {
	items := m.pattern.items
	m.choices = m.choices[:0]
	m.spend(1)
	for i := 0; i < len(items); i++ {
		if items[i].op == opFault {
			return -1, Error(items[i].text)
		}
		if at = m.advance(&items[i], i, at); at < 0 {
			if i, at = m.backtrack(); at < 0 {
				return -1, nil
			}
		}
		m.spend(1)
	}
	return at, nil
}

// advance matches one item and returns the place after it, or -1.
func (m *Matcher) advance(it *item, index, at int) int {
	s := m.subject
	switch it.op {
	case opLiteral:
		return m.text(it.text, at)
	case opOne:
		if at == len(s) || !it.set.has(s[at]) {
			return -1
		}
		return at + 1
	case opOptional:
		if at < len(s) && it.set.has(s[at]) {
			m.choices = append(m.choices, choice{index, at + 1, at})
			return at + 1
		}
	case opGreedy:
		if end := m.runEnd(&it.set, at); end > at {
			m.choices = append(m.choices, choice{index, end, at})
			return end
		}
	case opLazy:
		m.choices = append(m.choices, choice{item: index, at: at})
	case opOpen:
		m.captures[it.capture] = Span{at, at}
	case opClose:
		m.captures[it.capture].End = at
	case opRepeat:
		earlier := m.captures[it.capture]
		return m.text(s[earlier.Start:earlier.End], at)
	case opBalance:
		return m.balanced(it.text[0], it.text[1], at)
	case opFrontier:
		if it.set.has(m.byteOrZero(at-1)) || !it.set.has(m.byteOrZero(at)) {
			return -1
		}
	case opEnd:
		if at < len(s) {
			return -1
		}
	}
	return at
}

// backtrack takes the newest choice that has a way left, and returns its item and the place after it, or -1.
func (m *Matcher) backtrack() (index, at int) {
	for n := len(m.choices); n > 0; n-- {
		c := &m.choices[n-1]
		switch it := &m.pattern.items[c.item]; {
		case it.op != opLazy && c.at > c.least:
			c.at--
		case it.op == opLazy && c.at < len(m.subject) && it.set.has(m.subject[c.at]):
			c.at++
		default:
			continue
		}
		m.choices = m.choices[:n]
		return c.item, c.at
	}
	return 0, -1
}

func (m *Matcher) text(text string, at int) int {
	const bytesPerStep = 16
	m.work += len(text) / bytesPerStep
	if !strings.HasPrefix(m.subject[at:], text) {
		return -1
	}
	return at + len(text)
}

// runEnd returns the end of the run of bytes from set that starts at the given place.
func (m *Matcher) runEnd(set *byteSet, at int) int {
	for {
		window := m.subject[at:min(at+pollInterval, len(m.subject))]
		n := 0
		for n < len(window) && set.has(window[n]) {
			n++
		}
		m.spend(n)
		if at += n; n < pollInterval {
			return at
		}
	}
}

func (m *Matcher) balanced(opener, closer byte, at int) int {
	s := m.subject
	if at == len(s) || s[at] != opener {
		return -1
	}
	for depth, i := 1, at+1; i < len(s); i++ {
		switch s[i] {
		case closer:
			if depth--; depth == 0 {
				return i + 1
			}
		case opener:
			depth++
		}
		m.spend(1)
	}
	return -1
}

// byteOrZero reads the subject as if it had a zero byte at each end, which is how a frontier sees it.
func (m *Matcher) byteOrZero(at int) byte {
	if at < 0 || at >= len(m.subject) {
		return 0
	}
	return m.subject[at]
}
