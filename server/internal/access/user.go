package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"slices"
)

type passwordHash = [sha256.Size]byte

// A User is a name, its passwords and its permissions.
type User struct {
	name            string
	enabled, noPass bool
	// payloadFlag is sanitize-payload, skip-sanitize-payload or empty. It is only shown: payloads are always checked.
	payloadFlag string
	passwords   []passwordHash
	// selectors start with the user's own rules. A command needs one selector that allows all of it.
	selectors []*selector
	// unrestricted means that no check can fail.
	unrestricted bool
}

// Name returns the user's name.
func (u *User) Name() string { return u.name }

// NoPass reports whether any password will do.
func (u *User) NoPass() bool { return u.noPass }

// Open reports whether one can be this user without knowing a password.
func (u *User) Open() bool { return u.noPass && u.enabled }

// Unrestricted reports whether the user may run every command on every key and channel.
func (u *User) Unrestricted() bool { return u.unrestricted }

// SetOnlyPassword replaces the passwords as requirepass does: an empty one means nopass.
func (u *User) SetOnlyPassword(password string) {
	u.passwords, u.noPass = nil, password == ""
	if !u.noPass {
		u.passwords = []passwordHash{sha256.Sum256([]byte(password))}
	}
}

func (u *User) accepts(hash passwordHash) bool {
	matches := 0
	for _, known := range u.passwords {
		matches |= subtle.ConstantTimeCompare(known[:], hash[:])
	}
	return u.enabled && (u.noPass || matches == 1)
}

func (u *User) clone() *User {
	twin := *u
	twin.passwords, twin.selectors = slices.Clone(u.passwords), slices.Clone(u.selectors)
	twin.selectors[0] = u.selectors[0].clone() // the others never change
	return &twin
}

// Flags returns the user's flags as ACL GETUSER lists them.
func (u *User) Flags() []string {
	flags := []string{"off"}
	if u.enabled {
		flags[0] = "on"
	}
	if u.noPass {
		flags = append(flags, "nopass")
	}
	if u.payloadFlag != "" {
		flags = append(flags, u.payloadFlag)
	}
	return flags
}

// Hashes returns the hashes of the user's passwords, in hexadecimal.
func (u *User) Hashes() []string {
	hashes := make([]string, len(u.passwords))
	for i, hash := range u.passwords {
		hashes[i] = hex.EncodeToString(hash[:])
	}
	return hashes
}

// Permissions describes the user's own rules, and then each further selector.
func (u *User) Permissions() []Permissions {
	all := make([]Permissions, len(u.selectors))
	for i, s := range u.selectors {
		all[i] = s.describe()
	}
	return all
}

// Rules returns the words that make a new user into this one.
func (u *User) Rules() []string {
	rules := u.Flags()
	for _, hash := range u.Hashes() {
		rules = append(rules, "#"+hash)
	}
	for i, permissions := range u.Permissions() {
		words := permissions.rules()
		if i > 0 {
			words = enclose(words)
		}
		rules = append(rules, words...)
	}
	return rules
}

// FollowsFrom reports whether the user is just the default one that requirepass makes of a password.
func (u *User) FollowsFrom(password string) bool {
	return u.name == DefaultName && slices.Equal(u.Rules(), openUser(password).Rules())
}
