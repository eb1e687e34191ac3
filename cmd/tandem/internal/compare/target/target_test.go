package target

import (
	"errors"
	"io"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParse(t *testing.T) {
	type login struct {
		addr, user, password string
		db                   int
		tls                  bool
	}
	for addr, want := range map[string]login{
		"db:7000":                       {addr: "db:7000", password: "fallback"},
		"[::1]:7000":                    {addr: "[::1]:7000", password: "fallback"},
		"redis://db":                    {addr: "db:6379", password: "fallback"},
		"REDIS://:secret@db:7000/3":     {addr: "db:7000", password: "secret", db: 3},
		"redis://secret@db:7000":        {addr: "db:7000", password: "secret"},
		"redis://:se@cret@db:7000":      {addr: "db:7000", password: "se@cret"},
		"rediss://app:a%2Fb@db:7000":    {addr: "db:7000", user: "app", password: "a/b", tls: true},
		"redis://db:7000?max_retries=5": {addr: "db:7000", password: "fallback"},
	} {
		target, err := Parse(addr, "fallback")
		require.NoError(t, err, addr)
		o := target.options
		assert.Equal(t, want, login{o.Addr, o.Username, o.Password, o.DB, o.TLSConfig != nil}, addr)
		assert.Equal(t, want.addr, target.String())
		assert.Equal(t, -1, o.MaxRetries, "a write must never be sent twice")
	}
}

func TestBadAddressIsNotRepeated(t *testing.T) {
	for _, addr := range []string{
		"secret", "secret:", "db:secret", "secret:99999", "app:secret@db:7000", "secret@db:7000",
		"redis://", "redis://:secret@", "http://:secret@db", "unix://:secret@db/socket",
		"redis://:secret@db:port", "redis://:secret@db/zero", "redis://:secret%zz@db", "redis://db?password=secret",
		"redis://app:12/secret@db", "redis://app:12#secret@db", "redis://app:12?secret@db", "redis://:sec ret@db",
	} {
		_, err := Parse(addr, "")
		require.Error(t, err, addr)
		assert.NotContains(t, err.Error(), "secret", addr)
	}
}

func TestPasswordEchoedByServerIsHidden(t *testing.T) {
	target, err := Parse("redis://:secret@db:7000", "")
	require.NoError(t, err)
	assert.EqualError(t, target.explainLogin(errors.New("ERR unknown command 'auth', with args beginning with: 'secret'")),
		"cannot use db:7000: ERR unknown command 'auth', with args beginning with: '***'")
}

func TestBrokenConnectionsInPlainWords(t *testing.T) {
	target, err := Parse("db:7000", "")
	require.NoError(t, err)
	require.NoError(t, target.Explain(nil))
	require.EqualError(t, target.Explain(os.ErrDeadlineExceeded), "db:7000 gave no reply for 10s")
	assert.EqualError(t, target.explainLogin(io.EOF),
		"db:7000 closed the connection (check the port, and whether it wants redis:// or rediss://)")
}
