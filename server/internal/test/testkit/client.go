// Package testkit is what the server's tests share: a client that hides nothing
// of the protocol, and ways to start Tandem and a real Redis.
package testkit

import (
	"bufio"
	"errors"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/server/internal/wire"
)

// Patience is how long a test waits for something that should come at once.
const Patience = 30 * time.Second

// A Client is one connection. Any failure of the connection ends the test.
type Client struct {
	Conn net.Conn

	t  testing.TB
	in *bufio.Reader
}

// Dial connects to addr until the test ends.
func Dial(t testing.TB, addr string) *Client {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	require.NoError(t, err)
	return NewClient(t, conn)
}

// NewClient speaks over conn, and closes it when the test ends.
func NewClient(t testing.TB, conn net.Conn) *Client {
	t.Cleanup(func() { conn.Close() })
	return &Client{Conn: conn, t: t, in: bufio.NewReader(conn)}
}

// Encode returns a request as it goes over the wire.
func Encode(args ...string) string {
	request := redcon.AppendArray(nil, len(args))
	for _, arg := range args {
		request = redcon.AppendBulkString(request, arg)
	}
	return string(request)
}

// Words splits a command line as redis-cli does.
func Words(t testing.TB, line string) []string {
	t.Helper()
	words, ok := wire.SplitWords([]byte(line))
	require.True(t, ok, "unbalanced quotes in %s", line)
	args := make([]string, len(words))
	for i, word := range words {
		args[i] = string(word)
	}
	return args
}

// Write sends bytes as they are.
func (c *Client) Write(raw string) {
	c.t.Helper()
	require.NoError(c.t, c.Conn.SetWriteDeadline(time.Now().Add(Patience)))
	_, err := io.WriteString(c.Conn, raw)
	require.NoError(c.t, err)
}

// Send sends a request without waiting for its reply.
func (c *Client) Send(args ...string) {
	c.t.Helper()
	c.Write(Encode(args...))
}

// Read returns the next reply.
func (c *Client) Read() Reply {
	c.t.Helper()
	require.NoError(c.t, c.Conn.SetReadDeadline(time.Now().Add(Patience)))
	reply, err := ReadReply(c.in)
	require.NoError(c.t, err)
	return reply
}

// Do sends a request and returns its reply.
func (c *Client) Do(args ...string) Reply {
	c.t.Helper()
	c.Send(args...)
	return c.Read()
}

// Want sends a command line and requires a reply, spelled as by Reply.String.
func (c *Client) Want(line, reply string) {
	c.t.Helper()
	require.Equal(c.t, reply, c.Do(Words(c.t, line)...).String(), line)
}

// WantClosed requires that the server closes the connection, and returns what came before.
func (c *Client) WantClosed() string {
	c.t.Helper()
	require.NoError(c.t, c.Conn.SetReadDeadline(time.Now().Add(Patience)))
	rest, err := io.ReadAll(c.in)
	require.False(c.t, errors.Is(err, os.ErrDeadlineExceeded), "the connection stayed open")
	return string(rest)
}

// Info returns a field of INFO, or "" if there is none.
func (c *Client) Info(field string) string {
	c.t.Helper()
	_, rest, _ := strings.Cut(c.Do("INFO", "everything").Text, "\n"+field+":")
	value, _, _ := strings.Cut(rest, "\r")
	return value
}

// AwaitInfo waits until a field of INFO has the given value.
func (c *Client) AwaitInfo(field, value string) {
	c.t.Helper()
	Await(c.t, field+" is "+value, func() bool { return c.Info(field) == value })
}

// Await waits until a condition holds. The condition runs on the test's goroutine.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// DialAs connects as a user whose password is pw.
func DialAs(t *testing.T, addr, user string) *Client {
	t.Helper()
	c := Dial(t, addr)
	c.Want("AUTH "+user+" pw", "+OK")
	return c
}

// DialResp3 connects and switches to RESP3.
func DialResp3(t *testing.T, addr string) *Client {
	c := Dial(t, addr)
	c.Do("HELLO", "3")
	return c
}

// WantNext requires that these are the next things to arrive.
func WantNext(t *testing.T, c *Client, replies ...string) {
	t.Helper()
	for _, reply := range replies {
		require.Equal(t, reply, c.Read().String())
	}
}

// PushesBefore sends a command line, and returns the pushes that come before its reply and the reply.
func PushesBefore(t *testing.T, c *Client, line string) (pushes []Reply, reply Reply) {
	c.Send(Words(t, line)...)
	for reply = c.Read(); reply.Kind == '>'; reply = c.Read() {
		pushes = append(pushes, reply)
	}
	return pushes, reply
}

// InfoNumber returns a field of INFO that is a whole number.
func InfoNumber(t *testing.T, c *Client, field string) int {
	t.Helper()
	n, err := strconv.Atoi(c.Info(field))
	require.NoError(t, err, field)
	return n
}

// RequireSilent fails if a client has been sent something. It can't fail by being slow.
func RequireSilent(t *testing.T, clients ...*Client) {
	t.Helper()
	for _, c := range clients {
		require.NoError(t, c.Conn.SetReadDeadline(time.Now().Add(20*time.Millisecond)))
		n, _ := c.Conn.Read(make([]byte, 1))
		require.Zero(t, n)
	}
}
