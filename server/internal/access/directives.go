package access

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/server/internal/config"
)

func (m *Manager) rename(renames []config.Rename) error {
	var faults []error
	for _, r := range renames {
		if name := strings.ToLower(r.From); m.users.command(name) == nil && IsAbsent(name) {
			continue // so that a file that was written for Redis loads
		}
		if err := m.Engine.Rename(r.From, r.To); err != nil {
			faults = append(faults, fmt.Errorf("%s: rename-command: %w", r.Place, err))
		}
	}
	return config.JoinFaults(faults)
}

// loadUsers replaces the users by those of the ACL file or of the user directives.
func (m *Manager) loadUsers(settings *config.Values) error {
	definitions, err := configuredUsers(settings)
	if err != nil {
		_, badRules := m.users.define(definitions)
		return errors.Join(err, badRules)
	}
	if err := m.users.Load(definitions, settings.RequirePass); err != nil {
		return err
	}
	if settings.RequirePass != "" && m.users.Default().NoPass() {
		m.Logger.Warn("requirepass has no effect: the default user is defined with nopass")
	}
	return nil
}

func configuredUsers(settings *config.Values) ([]Definition, error) {
	if settings.ACLFile == "" {
		definitions := make([]Definition, len(settings.Users))
		for i, u := range settings.Users {
			definitions[i] = Definition(u)
		}
		return definitions, nil
	}
	if len(settings.Users) > 0 {
		return nil, errors.New(settings.Users[0].Place + ": users are defined both here and by aclfile: use one of the two")
	}
	path := settings.Path(settings.ACLFile)
	text, _, err := config.ReadText(path)
	if err != nil {
		return nil, err
	}
	return ParseFile(path, text)
}

// Directives returns what a configuration file must say to give the present users.
func (m *Manager) Directives(settings *config.Values) (directives []config.User) {
	if settings.ACLFile != "" || m.usersAreAsConfigured(settings) {
		return settings.Users
	}
	for _, u := range m.users.Users() {
		// A needless line for the default user would override a later edit of requirepass.
		if !u.FollowsFrom(settings.RequirePass) {
			directives = append(directives, config.User(u.Definition()))
		}
	}
	return directives
}

func (m *Manager) usersAreAsConfigured(settings *config.Values) bool {
	configured := NewRegistry(m.Engine)
	configured.OpenChannels = m.users.OpenChannels
	definitions, err := configuredUsers(settings)
	return err == nil && configured.Load(definitions, settings.RequirePass) == nil && slices.Equal(configured.Lines(), m.users.Lines())
}
