package access

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRedact(t *testing.T) {
	for line, want := range map[string]string{
		"AUTH pw":                          "AUTH (redacted)",
		"auth user pw extra":               "auth (redacted) (redacted) (redacted)",
		"HELLO 3 SETNAME n Auth user pw":   "HELLO 3 SETNAME n Auth (redacted) (redacted)",
		"HELLO 3 AUTH user pw SETNAME n":   "HELLO 3 AUTH (redacted) (redacted) SETNAME n",
		"HELLO AUTH pw":                    "HELLO AUTH (redacted)",
		"HELLO 3 user pw":                  "HELLO 3 (redacted) (redacted)",
		"ACL DRYRUN u AUTH pw":             "ACL DRYRUN u AUTH (redacted)",
		"ACL DRYRUN u GET key":             "ACL DRYRUN u GET key",
		"ACL SETUSER u on >pw":             "ACL SETUSER (redacted) (redacted) (redacted)",
		"CONFIG SET hz 1 RequirePass pw":   "CONFIG SET hz 1 RequirePass (redacted)",
		"CONFIG SET hz requirepass pw":     "CONFIG SET hz requirepass (redacted)",
		"CONFIG SET requirepas pw hz 1":    "CONFIG SET (redacted) (redacted) hz 1",
		"CONFIG SET pw requirepass":        "CONFIG SET (redacted) (redacted)",
		"CONFIG SET requirepass two words": "CONFIG SET requirepass (redacted) (redacted)",
		"CONFIG SET hz requirepas pw":      "CONFIG SET hz requirepas (redacted)",
		"HELLO pw":                         "HELLO (redacted)",
		"HELLO 2":                          "HELLO 2",
		"CONFIG SET requirepass":           "CONFIG SET requirepass",
		"CONFIG GET requirepass loglevel":  "CONFIG GET requirepass loglevel",
		"MIGRATE h 1 auth 0 9 COPY":        "MIGRATE h 1 auth 0 9 COPY",
		"MIGRATE h 1 k 0 9 AUTH keys pw":   "MIGRATE h 1 k 0 9 AUTH (redacted) (redacted)",
		"MIGRATE h 1 k 0 9 AUTH2 u pw":     "MIGRATE h 1 k 0 9 AUTH2 (redacted) (redacted)",
		"MIGRATE h 1 k 0 9 KEYS a AUTH pw": "MIGRATE h 1 k 0 9 KEYS a AUTH (redacted)",
		"MIGRATE h 1 k AUTH pw":            "MIGRATE h 1 k AUTH (redacted)",
		"SET auth value":                   "SET auth value",
		"ACL":                              "ACL",
	} {
		args := bytes.Fields([]byte(line))
		assert.Equal(t, want, string(bytes.Join(Redact(args), []byte(" "))))
		assert.Equal(t, line, string(bytes.Join(args, []byte(" "))), "the command itself is untouched")
	}
	plain := bytes.Fields([]byte("SET key value"))
	assert.Zero(t, testing.AllocsPerRun(10, func() { Redact(plain) }))
}
