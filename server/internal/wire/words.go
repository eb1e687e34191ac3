package wire

import (
	"encoding/hex"
	"strings"
)

// SplitWords splits an inline request, or a line of a configuration file, as Redis
// does. Double quotes allow \n, \r, \t, \b, \a and \xHH; single quotes only \'.
// It reports false for an open quote, or a closing one with no space after it.
func SplitWords(line []byte) (words [][]byte, ok bool) {
	for {
		for len(line) > 0 && isSpace(line[0]) {
			line = line[1:]
		}
		if len(line) == 0 {
			return words, true
		}
		word := []byte{}
		for len(line) > 0 && !isSpace(line[0]) {
			if c := line[0]; c != '"' && c != '\'' {
				word, line = append(word, c), line[1:]
			} else if word, line, ok = unquote(word, line); !ok {
				return nil, false
			}
		}
		words = append(words, word)
	}
}

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

// unquote appends the quoted text that starts line to word, and returns the rest of the line.
func unquote(word, line []byte) (_, rest []byte, ok bool) {
	quote := line[0]
	for rest = line[1:]; len(rest) > 0; {
		c, width := rest[0], 1
		switch {
		case c == quote:
			return word, rest[1:], len(rest) == 1 || isSpace(rest[1])
		case c == '\\' && len(rest) > 1 && (quote == '"' || rest[1] == '\''):
			c, width = unescape(rest)
		}
		word, rest = append(word, c), rest[width:]
	}
	return nil, nil, false
}

func unescape(escape []byte) (c byte, width int) {
	var decoded [1]byte
	if len(escape) >= 4 && escape[1] == 'x' {
		if _, err := hex.Decode(decoded[:], escape[2:4]); err == nil {
			return decoded[0], 4
		}
	}
	if i := strings.IndexByte("nrtba", escape[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return escape[1], 2
}
