//go:build linux

package main

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/redcon"
)

// A template is the commands of one operation, parted by "; ". A word may end in
// #, which stands for the operation's number, or #%N or #/N for its remainder or
// quotient. Within a word, ~ stands for a space.
type template string

type commands [][]word

type word struct {
	text string
	// number is nil for a word without a #.
	number func(int) int
}

var placeholder = regexp.MustCompile(`#(?:([%/])(\d+))?$`)

func (t template) parse() (parsed commands) {
	for command := range strings.SplitSeq(string(t), "; ") {
		var words []word
		for text := range strings.FieldsSeq(command) {
			words = append(words, parseWord(strings.ReplaceAll(text, "~", " ")))
		}
		parsed = append(parsed, words)
	}
	return parsed
}

func parseWord(text string) word {
	m := placeholder.FindStringSubmatch(text)
	if m == nil {
		return word{text: text}
	}
	by, _ := strconv.Atoi(m[2])
	return word{strings.TrimSuffix(text, m[0]), map[string]func(int) int{
		"":  func(n int) int { return n },
		"%": func(n int) int { return n % by },
		"/": func(n int) int { return n / by },
	}[m[1]]}
}

// append encodes the commands for operation n.
func (cs commands) append(request []byte, n int) []byte {
	var buffer [64]byte
	for _, words := range cs {
		request = redcon.AppendArray(request, len(words))
		for _, w := range words {
			arg := append(buffer[:0], w.text...)
			if w.number != nil {
				arg = strconv.AppendInt(arg, int64(w.number(n)), 10)
			}
			request = redcon.AppendBulk(request, arg)
		}
	}
	return request
}
