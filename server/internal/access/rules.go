package access

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/wire"
)

// A fault says what is wrong with a rule, in the words of Redis's reply.
type fault string

func (f fault) Error() string { return string(f) }

const (
	errSyntax        fault = "Syntax error"
	errUnknownName   fault = "Unknown command or category name in ACL"
	errSubcommandArg fault = "Allowing first-arg of a subcommand is not supported"
	errNoSuchHash    fault = "The password you are trying to remove from the user does not exist"
	errHashFormat    fault = "The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters"
	errUnclosed      fault = "Unmatched parenthesis in acl selector"
	errAfterAllKeys  fault = "Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and does not have any effect. " +
		"Try 'resetkeys' to start with an empty list of patterns"
	errAfterAllChannels fault = "Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid and does not have any effect. " +
		"Try 'resetchannels' to start with an empty list of channels"
)

// A RuleError is a rule that can't be applied.
type RuleError struct {
	rule string
	// position counts the words from 1.
	position int
	cause    error
}

// Error is for the logger. It quotes the rule only if that can't be a mistyped password.
func (e *RuleError) Error() string {
	if strings.IndexAny(e.rule, "+-~%&") == 0 && !hasSpace(e.rule) {
		return fmt.Sprintf("rule %q: %v", e.rule, e.cause)
	}
	return fmt.Sprintf("rule number %d: %v", e.position, e.cause)
}

// Unwrap returns the reply to the ACL SETUSER that had the rule. A transaction's
// failure is kept for reports, so even this leaves passwords out.
func (e *RuleError) Unwrap() error {
	rule := e.rule
	if i := strings.IndexAny(rule, "><#!"); i == 0 || i > 0 && (rule[0] == '(' || hasSpace(rule)) {
		rule = rule[:i+1] + "(redacted)"
	}
	if e.cause == error(errUnclosed) { //nolint:errorlint // a fault is never wrapped here
		return engine.Error(fmt.Sprintf("ERR %v starting at '%s'.", e.cause, rule))
	}
	return engine.Error(fmt.Sprintf("ERR Error in ACL SETUSER modifier '%s': %v", rule, e.cause))
}

func hasSpace(s string) bool { return strings.ContainsAny(s, " \t\n\v\f\r\x00") }

// change applies all of the rules to u, or none.
func (r *Registry) change(u *User, rules []string) error {
	if hasSpace(u.name) {
		return errUserName
	}
	draft := u.clone()
	for i := 0; i < len(rules); {
		length := 1
		if strings.HasPrefix(rules[i], "(") {
			length += slices.IndexFunc(rules[i:], func(word string) bool { return strings.HasSuffix(word, ")") })
		}
		if length == 0 {
			return &RuleError{rules[i], i + 1, errUnclosed}
		}
		rule := strings.Join(rules[i:i+length], " ")
		if err := r.apply(draft, rule); err != nil {
			return &RuleError{rule, i + 1, err}
		}
		i += length
	}
	draft.unrestricted = slices.ContainsFunc(draft.selectors, (*selector).unrestricted)
	*u = *draft
	return nil
}

func (r *Registry) apply(u *User, rule string) error {
	switch word := strings.ToLower(rule); word {
	case "":
	case "on", "off":
		u.enabled = word == "on"
	case "nopass", "resetpass":
		u.noPass, u.passwords = word == "nopass", nil
	case "sanitize-payload", "skip-sanitize-payload":
		u.payloadFlag = word
	case "clearselectors":
		u.selectors = u.selectors[:1]
	case "reset":
		*u = *r.newUser(u.name)
		u.payloadFlag = "sanitize-payload"
	default:
		switch rule[0] {
		case '>', '<', '#', '!':
			return u.applyPassword(rule[0], rule[1:])
		case '(':
			return r.addSelector(u, rule[1:len(rule)-1])
		}
		return r.applyPermission(u.selectors[0], rule)
	}
	return nil
}

func (u *User) applyPassword(sign byte, text string) error {
	hash := sha256.Sum256([]byte(text))
	if sign == '#' || sign == '!' {
		given, err := hex.DecodeString(text)
		if err != nil || len(given) != len(hash) || text != strings.ToLower(text) {
			return errHashFormat
		}
		hash = passwordHash(given)
	}
	switch i := slices.Index(u.passwords, hash); {
	case sign == '>' || sign == '#':
		if u.noPass = false; i < 0 {
			u.passwords = append(u.passwords, hash)
		}
	case i < 0:
		return errNoSuchHash
	default:
		u.passwords = slices.Delete(u.passwords, i, i+1)
	}
	return nil
}

func (r *Registry) addSelector(u *User, text string) error {
	rules, ok := wire.SplitWords([]byte(text))
	if !ok {
		return errSyntax
	}
	s := r.newSelector()
	for _, rule := range rules {
		if err := r.applyPermission(s, string(rule)); err != nil {
			return err
		}
	}
	u.selectors = append(u.selectors, s)
	return nil
}

func (r *Registry) applyPermission(s *selector, rule string) error {
	switch word := strings.ToLower(rule); {
	case word == "allkeys" || word == "~*" || word == "resetkeys":
		s.allKeys, s.keys = word != "resetkeys", nil
	case word == "allchannels" || word == "&*" || word == "resetchannels":
		s.allChannels, s.channels = word != "resetchannels", nil
	case word == "allcommands" || word == "nocommands":
		s.addCommandRule(commandRule{allows: word == "allcommands", target: "@all"})
	case strings.IndexAny(rule, "~%") == 0:
		return s.addKeys(rule)
	case strings.HasPrefix(rule, "&"):
		return s.addChannels(rule[1:])
	case strings.IndexAny(rule, "+-") == 0:
		parsed, err := r.parseCommandRule(word)
		if err == nil {
			s.addCommandRule(parsed)
		}
		return err
	default:
		return errSyntax
	}
	return nil
}

func (s *selector) addKeys(rule string) error {
	if s.allKeys {
		return errAfterAllKeys
	}
	prefix, glob, found := strings.Cut(rule, "~")
	access := map[string]engine.Access{
		"": readsAndWrites, "%RW": readsAndWrites, "%WR": readsAndWrites, "%R": engine.Reads, "%W": engine.Writes,
	}[strings.ToUpper(prefix)]
	if !found || access == 0 || hasSpace(glob) {
		return errSyntax
	}
	i := slices.IndexFunc(s.keys, func(p keyPattern) bool { return p.glob == glob })
	if i < 0 {
		i, s.keys = len(s.keys), append(s.keys, keyPattern{glob: glob})
	}
	s.keys[i].access |= access
	if s.keys[i] == (keyPattern{"*", readsAndWrites}) {
		s.allKeys, s.keys = true, nil // it is described as ~*, which reads back as this
	}
	return nil
}

func (s *selector) addChannels(glob string) error {
	switch {
	case s.allChannels:
		return errAfterAllChannels
	case hasSpace(glob):
		return errSyntax
	case !slices.Contains(s.channels, glob):
		s.channels = append(s.channels, glob)
	}
	return nil
}
