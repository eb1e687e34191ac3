package access

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tandemkv/tandem/server/internal/config"
)

// A Definition is a user as one line of a file gives it.
type Definition struct {
	// Place is the file and line, for errors.
	Place string
	Name  string
	Rules []string
}

// Lines returns the users as the lines of an ACL file.
func (r *Registry) Lines() []string {
	var lines []string
	for _, u := range r.Users() {
		lines = append(lines, "user "+u.name+" "+strings.Join(u.Rules(), " "))
	}
	return lines
}

// Definition returns the line that would make this user.
func (u *User) Definition() Definition { return Definition{Name: u.name, Rules: u.Rules()} }

// ParseFile reads the text of an ACL file, where words have no quoting. With an error it still returns the sound lines.
func ParseFile(path, text string) ([]Definition, error) {
	var definitions []Definition
	var faults []error
	for i, line := range strings.Split(text, "\n") {
		place := fmt.Sprintf("%s:%d", path, i+1)
		switch words := strings.FieldsFunc(line, func(c rune) bool { return c == ' ' || c == '\t' || c == '\r' }); {
		case len(words) == 0 || strings.HasPrefix(words[0], "#"):
		case len(words) < 2 || !strings.EqualFold(words[0], "user"):
			faults = append(faults, errors.New(place+": a line must start with the word user and a name"))
		default:
			definitions = append(definitions, Definition{place, words[1], words[2:]})
		}
	}
	return definitions, config.JoinFaults(faults)
}

// Load replaces all users, or on an error none. If the default user isn't among
// the definitions, it may do anything, and has requirePass for its password.
func (r *Registry) Load(definitions []Definition, requirePass string) error {
	users, err := r.define(definitions)
	if err != nil {
		return err
	}
	if users[DefaultName] == nil {
		users[DefaultName] = openUser(requirePass)
	}
	*r.defaultUser = *users[DefaultName]
	users[DefaultName] = r.defaultUser
	r.users = users
	return nil
}

// define makes users that nobody holds yet. Its error has a line for each bad definition.
func (r *Registry) define(definitions []Definition) (map[string]*User, error) {
	users := map[string]*User{}
	var faults []error
	for _, d := range definitions {
		if users[d.Name] != nil {
			faults = append(faults, fmt.Errorf("%s: Duplicate user '%s' found", d.Place, d.Name))
			continue
		}
		users[d.Name] = r.newUser(d.Name)
		if err := r.change(users[d.Name], d.Rules); err != nil {
			faults = append(faults, errors.New(d.Place+": "+err.Error())) // not wrapped: a RuleError stands for SETUSER's reply
		}
	}
	return users, config.JoinFaults(faults)
}
