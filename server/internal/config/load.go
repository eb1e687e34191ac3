package config

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/internal/textfile"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const (
	// maxIncludeDepth ends a cycle of includes that goes through links.
	maxIncludeDepth = 16
	// maxFaults ends the reading of a file that is no configuration at all.
	maxFaults = 50
)

// Source is what the start was told besides settings.
type Source struct {
	// File is the absolute path of the configuration file, if there is one.
	File  string
	Users []User
	// Renames are in the order given, since one may build on another.
	Renames []Rename
	// Ignored lists each directive that Tandem doesn't need, once.
	Ignored []string
}

// A User is a user directive. Package access judges its rules.
type User struct {
	// Place is the file and line.
	Place string
	Name  string
	Rules []string
}

func (v *Values) addUser(place string, words []string) error {
	if len(words) == 1 {
		words = strings.Fields(words[0])
	}
	if len(words) == 0 {
		return errors.New("user needs a name and rules")
	}
	v.Users = append(slices.Clip(v.Users), User{place, words[0], words[1:]})
	return nil
}

// A loader reads directives in order, from files and from the command line.
type loader struct {
	values *Values
	// open are the files being read, outermost first.
	open []string
	// savePoints gathers the save directives so far, which add up.
	savePoints []string
	// within is the place of the present line after those of the includes that led to it, as an error's prefix.
	within string
	faults []error
}

// ApplyArgs reads a command line such as "redis.conf --bind 127.0.0.1 ::1 --port 7000". A "-" at either
// end reads stdin, after the file and before the options. The error has a line for each bad directive.
func (v *Values) ApplyArgs(args []string, stdin io.Reader) error {
	l := loader{values: v}
	args, piped := cutDash(args)
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		var err error
		if v.File, err = filepath.Abs(args[0]); err != nil {
			return err
		}
		l.note(l.readFile(args[0]))
		args = args[1:]
	}
	if piped {
		const name = "standard input"
		text, _, err := textfile.ReadFrom(stdin, name, limitMiB)
		l.note(err)
		l.read(name, text)
	}
	for len(args) > 0 {
		words, rest, err := nextOption(args)
		if err == nil {
			err = l.apply("command line", words)
		}
		l.note(err)
		args = rest
	}
	return JoinFaults(l.faults)
}

// cutDash takes away the "-" that stands for standard input. Right after an option's name it is a value.
func cutDash(args []string) (rest []string, found bool) {
	switch last := len(args) - 1; {
	case last >= 0 && args[0] == "-":
		return args[1:], true
	case last > 0 && args[last] == "-" && (!strings.HasPrefix(args[last-1], "--") || strings.ContainsAny(args[last-1], "= ")):
		return args[:last], true
	}
	return args, false
}

func (l *loader) note(fault error) {
	if fault != nil {
		l.faults = append(l.faults, fault)
	}
}

// JoinFaults returns an error with a line for each bad line of a file, up to a bound, or nil for none.
func JoinFaults(faults []error) error {
	if len(faults) > maxFaults {
		return errors.Join(append(faults[:maxFaults], errors.New("and more"))...)
	}
	return errors.Join(faults...)
}

// nextOption returns the name and the values of the option that starts args.
func nextOption(args []string) (words, rest []string, err error) {
	option, isOption := strings.CutPrefix(args[0], "--")
	if !isOption {
		return nil, nil, errors.New("unexpected argument: give the configuration file first, and then settings as --name value")
	}
	words, rest = []string{option}, args[1:]
	if i := strings.IndexAny(option, "= "); i >= 0 {
		words = []string{option[:i], option[i+1:]}
	} else if s, _ := Find(option); s.Secret && len(rest) > 0 {
		words, rest = append(words, rest[0]), rest[1:] // a password may start with --
	}
	for len(rest) > 0 && !strings.HasPrefix(rest[0], "--") {
		words, rest = append(words, rest[0]), rest[1:]
	}
	return words, rest, nil
}

func (l *loader) readFile(path string) error {
	if slices.Contains(l.open, path) || len(l.open) == maxIncludeDepth {
		return fmt.Errorf("%s includes itself", path)
	}
	text, _, err := ReadText(path)
	if err != nil {
		return err
	}
	l.read(path, text)
	return nil
}

func (l *loader) read(path, text string) {
	open, within := l.open, l.within
	l.open = append(l.open, path)
	for i, line := range strings.Split(text, "\n") {
		if len(l.faults) > maxFaults {
			break
		}
		words, err := splitLine(line)
		place := fmt.Sprintf("%s:%d", path, i+1)
		if l.within = within + place + ": "; len(words) > 0 {
			err = l.apply(place, words)
		}
		if err != nil {
			l.note(fmt.Errorf("%s%w", l.within, err))
		}
	}
	l.open, l.within = open, within
}

// splitLine returns the words of a directive, or none for a comment or an empty line.
func splitLine(line string) ([]string, error) {
	// Files that were joined have byte-order marks in their middle.
	if line = strings.TrimLeft(line, "\ufeff \t\v\f"); strings.HasPrefix(line, "#") {
		return nil, nil
	}
	split, ok := wire.SplitWords([]byte(line))
	if !ok {
		return nil, errors.New("unbalanced quotes")
	}
	words := make([]string, len(split))
	for i, word := range split {
		words[i] = string(word)
	}
	return words, nil
}

func (l *loader) apply(place string, words []string) error {
	name, words := words[0], words[1:]
	switch strings.ToLower(name) {
	case "include":
		return l.include(words)
	case "save":
		points := strings.Fields(strings.Join(words, " "))
		if len(points) == 0 {
			l.savePoints = nil
		} else if len(points)%2 != 0 {
			return errors.New("setting save takes pairs of seconds and changes")
		}
		points = slices.Concat(l.savePoints, points)
		err := l.values.applyAt(place, name, []string{strings.Join(points, " ")})
		if err == nil {
			l.savePoints = points
		}
		return err
	}
	return l.values.applyAt(place, name, words)
}

// include reads a file, or those that fit a pattern in the order of their names.
func (l *loader) include(words []string) (err error) {
	if len(words) != 1 {
		return errors.New("include takes one path")
	}
	paths := []string{l.values.Path(words[0])}
	if strings.ContainsAny(words[0], "*?[") {
		if paths, err = filepath.Glob(paths[0]); err != nil {
			return fmt.Errorf("include: %w", err)
		}
	}
	for _, path := range paths {
		if err := l.readFile(path); err != nil {
			return err
		}
	}
	return nil
}
