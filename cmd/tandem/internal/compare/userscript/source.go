package userscript

import (
	"fmt"
	"regexp"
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

// highest returns the largest n for which the text says table[n].
func (s source) highest(table string) (n int) {
	for _, match := range regexp.MustCompile(`\b`+table+`\s*\[\s*(\d{1,3})\s*\]`).FindAllStringSubmatch(s.text, -1) {
		index, _ := strconv.Atoi(match[1])
		n = max(n, index)
	}
	return n
}

// errorf reports a fault at a line of the file.
func (s source) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", s.path, line, fmt.Sprintf(format, args...))
}

// failure rewords a server's error so that it names the file.
func (s source) failure(text string) error {
	text = strings.TrimPrefix(text, "ERR Error compiling script (new function): ")
	if place := regexp.MustCompile(`^(?:ERR )?user_script:(\d+): (.*?)(?: script: \w+, on .*)?$`).FindStringSubmatch(text); place != nil {
		return fmt.Errorf("%s:%s: %s", s.path, place[1], place[2])
	}
	return fmt.Errorf("%s: %s", s.path, text)
}
