package pattern

// A byteSet has one bit for each byte value.
type byteSet [4]uint64

func (s *byteSet) has(c byte) bool { return s[c>>6]&(1<<(c&63)) != 0 }

// addRanges adds the bytes between each pair of bounds, the bounds included.
func (s *byteSet) addRanges(bounds string) {
	for ; bounds != ""; bounds = bounds[2:] {
		s.addRange(bounds[0], bounds[1])
	}
}

func (s *byteSet) addRange(first, last byte) {
	for word := int(first >> 6); word <= int(last>>6); word++ {
		low, high := max(int(first)-word*64, 0), min(int(last)-word*64, 63)
		s[word] |= ^uint64(0) << low & (^uint64(0) >> (63 - high))
	}
}

func (s *byteSet) invert() {
	for i := range s {
		s[i] = ^s[i]
	}
}

// addEscaped adds what %c stands for: a class, the complement of one, or c itself.
func (s *byteSet) addEscaped(c byte) {
	const lowerCase = 0x20
	var class byteSet
	if bounds := classBounds(c); bounds != "" {
		class.addRanges(bounds)
	} else if bounds = classBounds(c | lowerCase); bounds != "" {
		class.addRanges(bounds)
		class.invert()
	} else {
		class.addRange(c, c)
	}
	for i := range s {
		s[i] |= class[i]
	}
}

// classBounds gives a class of the C locale as pairs of bounds, or "" if the letter names none.
func classBounds(letter byte) string {
	switch letter {
	case 'a':
		return "azAZ"
	case 'c':
		return "\x00\x1f\x7f\x7f"
	case 'd':
		return "09"
	case 'l':
		return "az"
	case 'p':
		return "!/:@[`{~"
	case 's':
		return "\t\r  "
	case 'u':
		return "AZ"
	case 'w':
		return "azAZ09"
	case 'x':
		return "afAF09"
	case 'z':
		return "\x00\x00"
	}
	return ""
}

// parseSingle reads the leading part of s that matches one byte. It fails on a set without its closing bracket.
func parseSingle(s string) (set byteSet, rest string, ok bool) {
	switch s[0] {
	case '[':
		return parseBrackets(s[1:])
	case '%':
		set.addEscaped(s[1])
		return set, s[2:], true
	case '.':
		set.invert()
	default:
		set.addRange(s[0], s[0])
	}
	return set, s[1:], true
}

func parseBrackets(s string) (set byteSet, rest string, ok bool) {
	negated := s != "" && s[0] == '^'
	if negated {
		s = s[1:]
	}
	end := closingBracket(s)
	if end < 0 {
		return set, "", false
	}
	for i := 0; i < end; i++ {
		switch {
		case s[i] == '%':
			i++
			set.addEscaped(s[i])
		case i+2 < end && s[i+1] == '-':
			set.addRange(s[i], s[i+2])
			i += 2
		default:
			set.addRange(s[i], s[i])
		}
	}
	if negated {
		set.invert()
	}
	return set, s[end+1:], true
}

// closingBracket finds the first ] that is neither escaped nor the set's first member, or returns -1.
func closingBracket(s string) int {
	for i := 0; i < len(s); i++ {
		if s[i] == '%' {
			i++
		} else if s[i] == ']' && i > 0 {
			return i
		}
	}
	return -1
}
