package scripting

import (
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const shebang = "#!"

// cutShebang splits source after its first line. The line break stays with the code, so that lines keep their numbers.
func cutShebang(source string) (line, code string, ok bool) {
	end := strings.IndexAny(source, "\n\x00")
	if end < 0 || source[end] != '\n' {
		return "", "", false
	}
	return source[:end], source[end:], true
}

// shebangWords splits a line at white space. Quotes group a word's end, and are dropped.
func shebangWords(line string) (words []string, ok bool) {
	const space = " \t\v\f\r"
	for line != "" {
		end := strings.IndexAny(line, space+`"'`)
		if end < 0 {
			return append(words, line), true
		}
		word, rest := line[:end], line[end:]
		if quote := rest[:1]; !strings.Contains(space, quote) {
			quoted, after, closed := strings.Cut(rest[1:], quote)
			if !closed || after != "" && !strings.Contains(space, after[:1]) {
				return nil, false
			}
			word, rest = word+quoted, after
		}
		words, line = append(words, word), strings.TrimLeft(rest, space)
	}
	return words, true
}

// parseScript reads the optional "#!lua flags=..." line of a script.
func parseScript(source string) (declared flags, code string, err error) {
	if !strings.HasPrefix(source, shebang) {
		return undeclared, source, nil
	}
	line, code, ok := cutShebang(source)
	if !ok {
		return 0, "", engine.Error("ERR Invalid script shebang")
	}
	words, ok := shebangWords(line)
	if !ok {
		return 0, "", engine.Error("ERR Invalid engine in script shebang")
	}
	if words[0] != shebang+"lua" {
		return 0, "", engine.Error("ERR Unexpected engine in script shebang: " + words[0])
	}
	for _, word := range words[1:] {
		more, err := parseFlags(word)
		if err != nil {
			return 0, "", err
		}
		declared |= more
	}
	return declared, code, nil
}

func parseFlags(option string) (declared flags, err error) {
	names, ok := strings.CutPrefix(option, "flags=")
	if !ok {
		return 0, engine.Error("ERR Unknown lua shebang option: " + option)
	}
	if names == "" {
		return 0, nil
	}
	for name := range strings.SplitSeq(names, ",") {
		flag, known := flagNamed(name)
		if !known {
			return 0, engine.Error("ERR Unexpected flag in script shebang: " + name)
		}
		declared |= flag
	}
	return declared, nil
}

// parseLibrary reads the "#!lua name=..." line of a library.
func parseLibrary(source string) (name, code string, err error) {
	if !strings.HasPrefix(source, shebang) {
		return "", "", engine.Error("ERR Missing library metadata")
	}
	line, code, hasLine := cutShebang(source)
	words, ok := shebangWords(line)
	if !hasLine || !ok {
		return "", "", engine.Error("ERR Invalid library metadata")
	}
	if name, err = libraryName(words[1:]); err != nil {
		return "", "", err
	}
	if language := words[0][len(shebang):]; !strings.EqualFold(language, engineName) {
		return "", "", engine.Error("ERR Engine '" + language + "' not found")
	}
	return name, code, nil
}

func libraryName(options []string) (string, error) {
	const prefix = "name="
	for i, option := range options {
		if !strings.EqualFold(option[:min(len(option), len(prefix))], prefix) {
			return "", engine.Error("ERR Invalid metadata value given: " + option)
		}
		if i > 0 {
			return "", engine.Error("ERR Invalid metadata value, name argument was given multiple times")
		}
	}
	if len(options) == 0 {
		return "", engine.Error("ERR Library name was not given")
	}
	name := options[0][len(prefix):]
	return name, checkName(name)
}

// checkName holds for the names of libraries and of functions. Redis has one text for both.
func checkName(name string) error {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
	if name == "" || strings.Trim(name, allowed) != "" {
		return engine.Error("ERR Library names can only contain letters, numbers, or underscores(_) and must be at least one character long")
	}
	return nil
}

// compileError is the reply to source that doesn't compile.
func compileError(prefix string, err error) error {
	return engine.Error(prefix + luart.CString(err.Error()))
}
