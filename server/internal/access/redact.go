package access

import (
	"bytes"
	"slices"

	"github.com/tandemkv/tandem/server/internal/config"
)

// Redact returns a command's arguments with every password replaced, for whatever
// shows them to others. It returns args itself if they hold none, and never edits them.
func Redact(args [][]byte) [][]byte {
	is := func(i int, word string) bool { return i < len(args) && bytes.EqualFold(args[i], []byte(word)) }
	var secret []int
	from := func(first, end int) {
		for i := first; i < min(end, len(args)); i++ {
			secret = append(secret, i)
		}
	}
	switch {
	case is(0, "auth"):
		from(1, len(args))
	case is(0, "acl") && is(1, "setuser"):
		from(2, len(args))
	case is(0, "hello"):
		for i := 1; i < len(args); i++ {
			switch {
			case is(i, "auth"):
				from(i+1, i+3)
				i += 2
			case is(i, "setname"):
				i++
			case i > 1, !is(i, "2") && !is(i, "3"): // as when the word AUTH is left out
				from(i, i+1)
			}
		}
	case is(0, "migrate"):
		// AUTH is looked for even where it isn't an option, as after KEYS or in place of a forgotten timeout.
		for i, listing := 4, false; i < len(args); i++ {
			switch {
			case is(i, "auth"):
				from(i+1, i+2)
				i++
			case is(i, "auth2"):
				from(i+1, i+3)
				i += 2
			case is(i, "keys"):
				listing = true
			case i > 5 && !listing && !is(i, "copy") && !is(i, "replace"):
				from(i, i+1)
			}
		}
	case is(0, "acl") && is(1, "dryrun"):
		if is(3, "auth") || is(3, "hello") || is(3, "acl") || is(3, "config") || is(3, "migrate") {
			from(4, len(args))
		}
	case is(0, "config") && is(1, "set"):
		// A command that fails is shown too, so a name that is unknown may be a misspelled one, or a password out of place.
		for i := 2; i < len(args); i++ {
			if setting, known := config.Find(string(args[i])); setting.Secret {
				from(i+1, i+2)
			} else if !known && i%2 == 0 {
				from(i, i+2)
			}
		}
	}
	if len(secret) > 0 {
		args = slices.Clone(args)
	}
	for _, i := range secret {
		args[i] = []byte("(redacted)")
	}
	return args
}
