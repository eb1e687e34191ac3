package server

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
)

// A settingSwitch is the part of a change of settings that can fail, such as opening a file.
type settingSwitch struct {
	names []string
	apply func(*config.Values) error
}

// onSwitch is room.Env.OnSwitch.
func (s *Server) onSwitch(apply func(*config.Values) error, names ...string) {
	s.switches = append(s.switches, settingSwitch{names, apply})
}

func (s *Server) configSet(call *engine.Call) error {
	if len(call.Args)%2 != 0 {
		return engine.ErrSyntax
	}
	changed := *s.settings.Load()
	settings, err := settable(call, changed.EnableProtectedConfigs.Allows(connOf(call.Session).isLocal()))
	if err != nil {
		return err
	}
	names := make([]string, len(settings))
	for i, setting := range settings {
		names[i] = setting.Name
		if err := setting.Set(&changed, string(call.Args[3+2*i])); err != nil {
			return configRefusal(setting.Name, err.Error())
		}
	}
	if changed.Dir, err = filepath.Abs(changed.Dir); err != nil {
		return configRefusal("dir", err.Error())
	}
	if err := s.switchTo(&changed, names); err != nil {
		return err
	}
	call.Reply.OK()
	return nil
}

// settable returns the settings that a CONFIG SET names, if it may change them all.
func settable(call *engine.Call, privileged bool) ([]config.Setting, error) {
	var settings []config.Setting
	for pair := range slices.Chunk(call.Args[2:], 2) {
		name := string(pair[0])
		setting, known := config.Find(name)
		switch {
		case !known:
			return nil, engine.Error("ERR Unknown option or number of arguments for CONFIG SET - '" + name + "'")
		case setting.Fixed:
			return nil, configRefusal(name, "can't set immutable config")
		case setting.Protected && !privileged:
			return nil, configRefusal(name, "can't set protected config")
		case slices.ContainsFunc(settings, func(seen config.Setting) bool { return seen.Name == setting.Name }):
			return nil, configRefusal(name, "duplicate parameter")
		}
		settings = append(settings, setting)
	}
	return settings, nil
}

// switchTo puts settings in force in which the named ones were set: all of them, or none.
func (s *Server) switchTo(changed *config.Values, names []string) error {
	old := s.settings.Load()
	s.adopt(changed)
	var applied []settingSwitch
	for _, next := range s.switches {
		i := slices.IndexFunc(names, func(name string) bool { return slices.Contains(next.names, name) })
		if i < 0 {
			continue
		}
		if err := next.apply(changed); err != nil {
			s.switchBack(old, applied)
			return configRefusal(names[i], err.Error())
		}
		applied = append(applied, next)
	}
	// Last, because the passwords that it replaces can't be brought back.
	if changed.RequirePass != old.RequirePass {
		s.access.RequirePass(changed.RequirePass)
	}
	return nil
}

func (s *Server) switchBack(old *config.Values, applied []settingSwitch) {
	s.adopt(old)
	for _, undone := range slices.Backward(applied) {
		if err := undone.apply(old); err != nil {
			s.logger.Error("Cannot restore a setting after a failed CONFIG SET", "setting", undone.names[0], "error", err)
		}
	}
}

func configRefusal(name, reason string) error {
	return fmt.Errorf("CONFIG SET failed (possibly related to argument '%s') - %s", name, reason)
}

func resolveDir(settings *config.Values) (err error) {
	if settings.Dir, err = filepath.Abs(settings.Dir); err != nil {
		return fmt.Errorf("setting dir: %w", err)
	}
	if err := checkDir(settings.Dir); err != nil {
		return fmt.Errorf("setting dir: %w", err)
	}
	return nil
}

func checkDir(dir string) error {
	info, err := os.Stat(dir)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a directory", dir)
	}
	return err
}
