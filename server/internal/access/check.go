package access

import (
	"slices"
	"strings"
	"unsafe"

	"github.com/tandemkv/tandem/engine"
)

// A Reason says what a user was refused.
type Reason uint8

// The reasons for a command's refusal go from the first check to the last.
const (
	Allowed Reason = iota
	Command
	Key
	Channel
	Auth
)

func (r Reason) String() string { return [...]string{"", "command", "key", "channel", "auth"}[r] }

// A Denial is the outcome of a check. The zero value allows.
type Denial struct {
	Reason Reason
	// Object is the command's name, or a view of the argument with the key or channel.
	Object string
	// passed counts the keys or channels that were allowed before it.
	passed int
}

// view returns b as a string that is good for as long as b is unchanged.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// Check judges a call. If no selector allows it, the denial is that of the one that got furthest.
func (u *User) Check(cmd *engine.Command, args [][]byte) Denial {
	var furthest Denial
	for _, s := range u.selectors {
		d := s.check(cmd, args)
		if d.Reason == Allowed {
			return d
		}
		if d.Reason > furthest.Reason || d.Reason == furthest.Reason && d.passed > furthest.passed {
			furthest = d
		}
	}
	return furthest
}

// ReadsAllKeys reports whether a selector that allows the call also lets it read any key.
func (u *User) ReadsAllKeys(cmd *engine.Command, args [][]byte) bool {
	return slices.ContainsFunc(u.selectors, func(s *selector) bool {
		return (s.allKeys || slices.Contains(s.keys, keyPattern{"*", engine.Reads})) && s.check(cmd, args).Reason == Allowed
	})
}

// MayRead reports whether any selector gives read access to a key.
func (u *User) MayRead(key string) bool {
	return slices.ContainsFunc(u.selectors, func(s *selector) bool { return s.allowsKey(key, engine.Reads) })
}

// MayHear reports whether any selector covers a channel, or a pattern of channels.
func (u *User) MayHear(name string, isPattern bool) bool {
	return slices.ContainsFunc(u.selectors, func(s *selector) bool { return s.allowsChannel(name, isPattern) })
}

func (s *selector) check(cmd *engine.Command, args [][]byte) Denial {
	if cmd.Flags&engine.NoAuth == 0 && !s.allowsCommand(cmd, args) {
		return Denial{Reason: Command, Object: cmd.Name}
	}
	if !s.allKeys {
		if d := s.checkKeys(cmd, args); d.Reason != Allowed {
			return d
		}
	}
	channels, arePatterns := channelsIn(cmd, args)
	for i, channel := range channels {
		if !s.allowsChannel(view(channel), arePatterns) {
			return Denial{Channel, view(channel), i}
		}
	}
	return Denial{}
}

func (s *selector) checkKeys(cmd *engine.Command, args [][]byte) Denial {
	passed := 0
	for key, access := range cmd.KeysIn(args) {
		if !s.allowsKey(view(key), access) {
			return Denial{Key, view(key), passed}
		}
		passed++
	}
	return Denial{}
}

func (s *selector) allowsCommand(cmd *engine.Command, args [][]byte) bool {
	g := s.grantFor(cmd)
	return g.always || len(args) > 1 && slices.ContainsFunc(g.firstArgs, func(arg string) bool { return strings.EqualFold(arg, view(args[1])) })
}

func (s *selector) allowsKey(key string, needed engine.Access) bool {
	return s.allKeys || slices.ContainsFunc(s.keys, func(p keyPattern) bool {
		return p.access&needed == needed && engine.Match(p.glob, key)
	})
}

// allowsChannel wants a pattern letter for letter, since one that merely fits a rule could reach beyond it.
func (s *selector) allowsChannel(name string, isPattern bool) bool {
	return s.allChannels || slices.ContainsFunc(s.channels, func(glob string) bool {
		if isPattern {
			return glob == name
		}
		return engine.Match(glob, name)
	})
}

// channelsIn returns the channels that a call publishes or subscribes to. Unsubscribing is always allowed.
func channelsIn(cmd *engine.Command, args [][]byte) (channels [][]byte, arePatterns bool) {
	switch cmd.Name {
	case "publish", "spublish":
		return args[1:min(2, len(args))], false
	case "subscribe", "ssubscribe", "psubscribe":
		return args[1:], cmd.Name == "psubscribe"
	}
	return nil, false
}
