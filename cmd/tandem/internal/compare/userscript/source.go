package userscript

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/internal/textfile"
)

const largestFileMiB = 1

// A source is the text of a Lua file.
type source struct {
	path string
	text string
}

func readSource(path string) (source, error) {
	text, _, err := textfile.Read(path, largestFileMiB)
	if err == nil && strings.TrimSpace(text) == "" {
		err = fmt.Errorf("%s: the file is empty", path)
	}
	return source{path: path, text: text}, err
}

// words returns the quoted words in the text, among which are its commands' names.
func (s source) words() []string {
	var words []string
	for _, match := range regexp.MustCompile(`['"\[]([\w.-]+)['"\]]`).FindAllStringSubmatch(s.text, -1) {
		words = append(words, match[1])
	}
	return words
}

// highest returns the largest n for which the text says table[n], by a table's name in a script or in a function.
func (s source) highest(inScript, inFunction string) (n int) {
	name := inScript
	if strings.Contains(s.text, "register_function") {
		name += "|" + inFunction
	}
	for _, match := range regexp.MustCompile(`\b(?:`+name+`)\s*\[\s*(\d{1,3})\s*\]`).FindAllStringSubmatch(s.text, -1) {
		index, _ := strconv.Atoi(match[1])
		n = max(n, index)
	}
	return n
}

// errorLines returns the lines that make an error reply.
func (s source) errorLines() (numbers []int) {
	makes := regexp.MustCompile(`error_reply|\{\s*(?:err|\[['"]err['"]\])\s*=`)
	for i, line := range strings.Split(s.text, "\n") {
		if code, _, _ := strings.Cut(line, "--"); makes.MatchString(code) {
			numbers = append(numbers, i+1)
		}
	}
	return numbers
}

// errorLine says which of those made a reply, since Lua keeps no record of where a value came from. It is
// the one that quotes the most of the text, and among equals the nearest from a given line on. It is
// 0 if there is none, or if none quotes any of the text and one must.
func (s source) errorLine(text string, from int, mustQuote bool) (best int) {
	lines, most := strings.Split(s.text, "\n"), -1
	if mustQuote {
		most = 0
	}
	numbers := s.errorLines()
	start, _ := slices.BinarySearch(numbers, from)
	for _, n := range slices.Concat(numbers[start:], numbers[:start]) {
		quoted := 0
		for _, literal := range regexp.MustCompile(`'[^']*'|"[^"]*"`).FindAllString(lines[n-1], -1) {
			if literal = literal[1 : len(literal)-1]; strings.Contains(text, literal) {
				quoted += len(literal)
			}
		}
		if quoted > most {
			best, most = n, quoted
		}
	}
	return best
}

// errorf reports a fault at a line of the file.
func (s source) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", s.path, line, fmt.Sprintf(format, args...))
}

// A fault is an error reply, taken apart.
type fault struct {
	message string
	line    int // 0 if it isn't known
	// raised is false for an error that the script chose to return.
	raised bool
}

var (
	// Lua's own errors start with their place, and the server ends every raised error with one.
	faultStart = regexp.MustCompile(`user_(?:script|function):(\d+): `)
	faultEnd   = regexp.MustCompile(` script: \w+(?:, on @?user_(?:script|function):(-?\d+)\.)?$`)
)

func parseFault(text string) (f fault) {
	if end := faultEnd.FindStringSubmatch(text); end != nil {
		f.line, _ = strconv.Atoi(end[1])
		f.raised, text = true, strings.TrimSuffix(text, end[0])
	}
	// Before 7.0, Redis gave the place only at the start.
	if start := faultStart.FindStringSubmatchIndex(text); start != nil && (f.raised || strings.HasPrefix(text, "ERR Error ")) {
		f.line, _ = strconv.Atoi(text[start[2]:start[3]])
		f.raised, text = true, text[start[1]:]
	}
	f.message = text
	return f
}
