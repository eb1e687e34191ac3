package server

import (
	"errors"
	"net"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// noSocket lets a test drive a connection by hand, from any address it likes.
type noSocket struct{}

func (noSocket) Wake()       {}
func (noSocket) Gone() bool  { return false }
func (noSocket) Stalled()    {}
func (noSocket) Unsent() int { return 0 }

func startInside(t *testing.T, settings map[string]string) *Server {
	t.Helper()
	s, err := Start(Config{Settings: settings})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s
}

// converse feeds input to a connection that claims to come from peer.
func converse(s *Server, peer, input string) (string, transport.Verdict) {
	addr := net.TCPAddrFromAddrPort(netip.MustParseAddrPort(peer))
	c := s.newConn(noSocket{}, addr, addr)
	defer c.Release()
	out, verdict := c.advanceInto(nil, []byte(input))
	return string(out), verdict
}

const here, elsewhere = "127.0.0.1:5000", "192.0.2.1:5000"

func TestProtectedMode(t *testing.T) {
	s := startInside(t, nil)
	for peer, served := range map[string]bool{
		here: true, "[::1]:5000": true, "[::ffff:127.0.0.1]:5000": true, elsewhere: false, "[2001:db8::1]:5000": false, "[fe80::1%eth0]:5000": false,
	} {
		if out, verdict := converse(s, peer, "PING\r\n"); served {
			assert.Equal(t, "+PONG\r\n", out, peer)
		} else {
			assert.Equal(t, "-"+string(errProtected)+"\r\n", out, peer)
			assert.Equal(t, transport.Finish, verdict)
		}
	}
	out, _ := converse(startInside(t, map[string]string{"requirepass": "pw"}), elsewhere, "PING\r\nAUTH pw\r\n")
	assert.Equal(t, "-"+string(errNoAuth)+"\r\n+OK\r\n", out)
	out, _ = converse(startInside(t, map[string]string{"protected-mode": "no"}), elsewhere, "PING\r\n")
	assert.Equal(t, "+PONG\r\n", out)
}

func TestProtectedSettings(t *testing.T) {
	const refused = "-ERR CONFIG SET failed (possibly related to argument 'dir') - can't set protected config\r\n"
	for permit, want := range map[string][2]string{"no": {refused, refused}, "local": {"+OK\r\n", refused}, "yes": {"+OK\r\n", "+OK\r\n"}} {
		s := startInside(t, map[string]string{"protected-mode": "no", "enable-protected-configs": permit})
		for i, peer := range []string{here, elsewhere} {
			out, _ := converse(s, peer, "CONFIG SET dir .\r\n")
			assert.Equal(t, want[i], out, "%s from %s", permit, peer)
		}
	}
}

func TestFailedSwitchRollsBackEverySetting(t *testing.T) {
	s := startInside(t, nil)
	var rates []int
	s.onSwitch(func(v *config.Values) error {
		rates = append(rates, v.Hz)
		return nil
	}, "hz")
	s.onSwitch(func(*config.Values) error { return errors.New("no room") }, "timeout")

	out, _ := converse(s, here, "CONFIG SET requirepass pw timeout 5 hz 20 classic-transactions yes\r\n")
	assert.Equal(t, "-"+engine.ErrorText(configRefusal("timeout", "no room"))+"\r\n", out)
	assert.Equal(t, []int{20, 10}, rates)
	assert.False(t, s.txns.Classic)
	out, _ = converse(s, here, "CONFIG GET timeout\r\n")
	assert.Equal(t, "*2\r\n$7\r\ntimeout\r\n$1\r\n0\r\n", out)
}

func TestGuestCannotPileUpReplies(t *testing.T) {
	s := startInside(t, map[string]string{"requirepass": "pw"})
	addr := &net.UnixAddr{Name: "test"}
	for input, want := range map[string]transport.Verdict{"PING\r\n": transport.Drop, "AUTH pw\r\n": transport.Continue} {
		c := s.newConn(noSocket{}, addr, addr)
		_, _, verdict := c.Advance([]byte(input), nil, guestBuffers+1)
		assert.Equal(t, want, verdict, input)
		c.Release()
	}
}
