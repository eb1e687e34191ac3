// Package glob matches Redis's glob patterns, in time proportional to the
// pattern's length times the subject's at worst.
package glob

// Match reports whether all of subject fits pattern: * is any run of bytes,
// ? any byte, [a-c] and [^a-c] are classes, and a backslash quotes the next byte.
func Match(pattern, subject string) bool {
	if subject == "" {
		return pattern == "" // in Redis not even a star matches the empty string
	}
	// Only the latest star is ever retried: whatever an earlier one could take, it can too.
	afterStar, retryAt := -1, 0
	p := 0
	for s := 0; s < len(subject); {
		if p < len(pattern) && pattern[p] == '*' {
			p++
			if p == len(pattern) {
				return true
			}
			afterStar, retryAt = p, s
			continue
		}
		if width, ok := matchByte(pattern[p:], subject[s]); ok {
			p, s = p+width, s+1
			continue
		}
		if afterStar < 0 {
			return false
		}
		retryAt++
		p, s = afterStar, retryAt
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}

// matchByte tries c against the item that starts pattern, and returns the item's width.
func matchByte(pattern string, c byte) (width int, ok bool) {
	switch {
	case pattern == "":
		return 0, false
	case pattern[0] == '?':
		return 1, true
	case pattern[0] == '[':
		return matchClass(pattern, c)
	case pattern[0] == '\\' && len(pattern) > 1:
		return 2, pattern[1] == c
	}
	return 1, pattern[0] == c
}

// matchClass takes a class without its closing bracket to run to the end of the pattern.
func matchClass(pattern string, c byte) (width int, ok bool) {
	i := 1
	negated := i < len(pattern) && pattern[i] == '^'
	if negated {
		i++
	}
	for ; i < len(pattern) && pattern[i] != ']'; i++ {
		low, high := pattern[i], pattern[i]
		if low == '\\' && i+1 < len(pattern) {
			i++
			low, high = pattern[i], pattern[i]
		} else if i+2 < len(pattern) && pattern[i+1] == '-' {
			i += 2
			low, high = min(low, pattern[i]), max(low, pattern[i])
		}
		ok = ok || low <= c && c <= high
	}
	return min(i+1, len(pattern)), ok != negated
}
