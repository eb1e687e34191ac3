package server_test

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// pingsOverTLS reports whether a client that trusts only the given server is served.
func pingsOverTLS(port string, trusted, own tls.Certificate, maxVersion uint16) bool {
	client := &tls.Config{RootCAs: x509.NewCertPool(), MaxVersion: maxVersion,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own, nil }}
	client.RootCAs.AddCert(trusted.Leaf)
	conn, err := tls.Dial("tcp", "127.0.0.1:"+port, client)
	if err != nil {
		return false
	}
	defer conn.Close()
	_, _ = io.WriteString(conn, "PING\r\nQUIT\r\n") // a refusal shows in the reply
	reply, _ := io.ReadAll(conn)
	return string(reply) == "+PONG\r\n+OK\r\n"
}

func TestTLS(t *testing.T) {
	dir, port := t.TempDir(), testenv.FreePort(t)
	ours, friend, stranger, nobody := testkit.Certify(t, dir, "server"), testkit.Certify(t, dir, "friend"), testkit.Certify(t, dir, "stranger"), tls.Certificate{}
	plain := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{
		"dir": dir, "tls-port": port, "tls-cert-file": "server.crt", "tls-key-file": "server.key", "tls-ca-cert-file": "friend.crt",
		"enable-protected-configs": "yes",
	}))
	served := func() []bool {
		return []bool{pingsOverTLS(port, ours, friend, 0), pingsOverTLS(port, ours, stranger, 0), pingsOverTLS(port, ours, nobody, 0)}
	}
	assert.Equal(t, []bool{true, false, false}, served())
	plain.Want("CONFIG SET tls-auth-clients optional", "+OK")
	assert.Equal(t, []bool{true, false, true}, served())
	plain.Want("CONFIG SET tls-auth-clients yes tls-ca-cert-dir .", "+OK")
	assert.Equal(t, []bool{true, true, false}, served())
	plain.Want("CONFIG SET tls-auth-clients no", "+OK")
	assert.Equal(t, []bool{true, true, true}, served())

	assert.True(t, pingsOverTLS(port, ours, friend, tls.VersionTLS12))
	plain.Want("CONFIG SET tls-protocols TLSv1.3", "+OK")
	assert.False(t, pingsOverTLS(port, ours, friend, tls.VersionTLS12))

	assert.Contains(t, plain.Do("CONFIG", "SET", "tls-key-file", "friend.key").Text, "private key does not match")
	plain.Want("CONFIG GET tls-key-file", `["tls-key-file" "server.key"]`)
	renewed := testkit.Certify(t, dir, "server")
	assert.True(t, pingsOverTLS(port, ours, friend, 0))
	plain.Want("CONFIG SET tls-cert-file server.crt", "+OK")
	assert.True(t, pingsOverTLS(port, renewed, friend, 0))

	unencrypted := testkit.Dial(t, "127.0.0.1:"+port)
	unencrypted.Send("PING")
	assert.NotContains(t, unencrypted.WantClosed(), "PONG")
}

func TestIncompleteTLSStopsTheStart(t *testing.T) {
	dir := t.TempDir()
	testkit.Certify(t, dir, "server")
	settings := testkit.Settings{"dir": dir, "tls-port": testenv.FreePort(t), "tls-cert-file": "server.crt"}
	_, err := server.Start(server.Config{Settings: settings})
	require.ErrorContains(t, err, "tls-port needs tls-cert-file and tls-key-file")
	settings["tls-key-file"] = "server.key"
	_, err = server.Start(server.Config{Settings: settings})
	require.ErrorContains(t, err, "tls-ca-cert-file or tls-ca-cert-dir")
}

func TestUnixSocket(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("temporary paths may be too long for a socket here")
	}
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		path := filepath.Join(t.TempDir(), "s")
		settings["port"], settings["unixsocket"], settings["unixsocketperm"] = "0", path, "660"
		require.NoError(t, os.WriteFile(path, nil, 0o600))
		_, err := server.Start(server.Config{Settings: settings})
		require.ErrorContains(t, err, "address already in use", "a file that is no socket stays")
		require.NoError(t, os.Remove(path))

		crashed, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
		require.NoError(t, err)
		crashed.SetUnlinkOnClose(false)
		require.NoError(t, crashed.Close())
		s, err := server.Start(server.Config{Settings: settings})
		require.NoError(t, err)
		defer s.Close()
		_, err = server.Start(server.Config{Settings: settings})
		require.ErrorContains(t, err, "address already in use", "a live socket stays")

		info, err := os.Stat(path)
		require.NoError(t, err)
		assert.EqualValues(t, 0o660, info.Mode().Perm())
		conn, err := net.Dial("unix", path)
		require.NoError(t, err)
		testkit.NewClient(t, conn).Want("PING", "+PONG")
		require.NoError(t, s.Close())
		assert.NoFileExists(t, path)
	})
}
