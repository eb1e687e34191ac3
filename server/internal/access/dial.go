package access

import (
	"context"
	"crypto/tls"
	"net"
	"sync"
	"time"
)

// DialPeer connects to another server, with TLS unless secure is nil. One of tasks closes
// the connection when ctx is done, which the caller must see to even after an error.
func DialPeer(ctx context.Context, addr string, timeout time.Duration, secure *tls.Config, tasks *sync.WaitGroup) (net.Conn, error) {
	dialer := net.Dialer{Timeout: timeout}
	socket, err := dialer.DialContext(ctx, "tcp", addr)
	if err != nil {
		return nil, err
	}
	tasks.Go(func() {
		<-ctx.Done()
		socket.Close()
	})
	if secure == nil {
		return socket, nil
	}
	secure.ServerName, _, _ = net.SplitHostPort(addr)
	encrypted := tls.Client(socket, secure)
	handshake, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return encrypted, encrypted.HandshakeContext(handshake)
}
