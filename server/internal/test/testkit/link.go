package testkit

import (
	"bufio"
	"io"
	"net"
	"strings"
	"time"
)

// A Link is a connection that returns its failures, for goroutines other than the test's own.
type Link struct {
	conn net.Conn
	in   *bufio.Reader
}

// Connect returns a link to addr.
func Connect(addr string) (*Link, error) {
	conn, err := net.DialTimeout("tcp", addr, Patience)
	if err != nil {
		return nil, err
	}
	return NewLink(conn), nil
}

// NewLink speaks over conn.
func NewLink(conn net.Conn) *Link { return &Link{conn: conn, in: bufio.NewReader(conn)} }

// Pipeline returns requests as they go over the wire.
func Pipeline(commands ...[]string) string {
	var bytes strings.Builder
	for _, args := range commands {
		bytes.WriteString(Encode(args...))
	}
	return bytes.String()
}

// Write sends bytes as they are.
func (l *Link) Write(raw string) error {
	if err := l.conn.SetWriteDeadline(time.Now().Add(Patience)); err != nil {
		return err
	}
	_, err := io.WriteString(l.conn, raw)
	return err
}

// Read returns the next value.
func (l *Link) Read() (Reply, error) {
	if err := l.conn.SetReadDeadline(time.Now().Add(Patience)); err != nil {
		return Reply{}, err
	}
	return ReadReply(l.in)
}

// Do sends requests as one pipeline, and returns the reply to the last.
func (l *Link) Do(commands ...[]string) (last Reply, err error) {
	err = l.Write(Pipeline(commands...))
	for i := 0; i < len(commands) && err == nil; i++ {
		last, err = l.Read()
	}
	return last, err
}

// Close hangs up in the orderly way.
func (l *Link) Close() error { return l.conn.Close() }

// Abort hangs up with a reset, as when the client's machine has lost the connection.
func (l *Link) Abort() {
	if tcp, ok := l.conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // it fails only on a connection that is gone already
	}
	l.conn.Close()
}
