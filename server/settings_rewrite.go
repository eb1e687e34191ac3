package server

import (
	"fmt"
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/acl"
	"github.com/tandemkv/tandem/server/internal/config"
)

func (s *Server) configRewrite(call *engine.Call) error {
	settings := s.settings.Load()
	if settings.File == "" {
		return engine.Error("ERR The server is running without a config file")
	}
	if err := config.Rewrite(settings, s.userDirectives(settings)); err != nil {
		s.log.Warn("CONFIG REWRITE failed", "error", err)
		return fmt.Errorf("Rewriting config file: %w", err) //nolint:staticcheck // Redis's reply
	}
	s.log.Info("Rewrote the configuration file", "file", settings.File)
	call.Reply.OK()
	return nil
}

// userDirectives returns what a configuration file must say to give the present users.
func (s *Server) userDirectives(settings *config.Values) (directives []config.User) {
	if settings.ACLFile != "" || s.usersAreAsConfigured(settings) {
		return settings.Users
	}
	for _, u := range s.users.Users() {
		// A needless line for the default user would override a later edit of requirepass.
		if !u.FollowsFrom(settings.RequirePass) {
			directives = append(directives, config.User(u.Definition()))
		}
	}
	return directives
}

func (s *Server) usersAreAsConfigured(settings *config.Values) bool {
	configured := acl.NewRegistry(s.engine)
	configured.OpenChannels = s.users.OpenChannels
	definitions, err := configuredUsers(settings)
	return err == nil && configured.Load(definitions, settings.RequirePass) == nil && slices.Equal(configured.Lines(), s.users.Lines())
}
