package replication

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A recording is a primary that has said everything in advance.
type recording struct {
	net.Conn
	says  io.Reader
	heard bytes.Buffer
}

func (r *recording) Read(p []byte) (int, error)     { return r.says.Read(p) }
func (r *recording) Write(p []byte) (int, error)    { return r.heard.Write(p) }
func (*recording) SetReadDeadline(time.Time) error  { return nil }
func (*recording) SetWriteDeadline(time.Time) error { return nil }

func hearing(text string) (*Upstream, *recording) {
	primary := &recording{says: strings.NewReader(text)}
	return NewUpstream(primary, func() time.Duration { return time.Minute }, new(Traffic)), primary
}

func TestIntroduce(t *testing.T) {
	u, primary := hearing("-NOAUTH no\r\n+OK\r\n+OK\r\n-ERR unknown option\r\n+OK\r\n-ERR unknown option\r\n")
	require.NoError(t, u.Introduce(Identity{User: "ann", Password: "secret", Host: "replica.test", Port: 7}))
	units, _ := readUnits(&primary.heard)
	var heard string
	for _, unit := range units {
		heard += unit.commands
	}
	assert.Equal(t, "PING;AUTH ann secret;REPLCONF listening-port 7;REPLCONF ip-address replica.test;REPLCONF capa eof capa psync2;REPLCONF version 9.0.0;", heard)

	for replies, want := range map[string]string{
		"-LOADING wait\r\n":                               "answered PING",
		"+PONG\r\n-WRONGPASS no\r\n":                      "refused masteruser and masterauth",
		"+PONG\r\n-ERR unknown command AUTH 'secret'\r\n": "refused AUTH",
		"+PONG\r\n":                           "EOF",
		strings.Repeat("x", upstreamBuffer+1): "buffer full",
	} {
		u, _ := hearing(replies)
		err := u.Introduce(Identity{Password: "secret"})
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "secret")
	}
}

func TestRequestSync(t *testing.T) {
	own, other := NewID(), NewID()
	for reply, want := range map[string]Answer{
		"\n\n+FULLRESYNC " + other + " 12": {true, other, 12},
		"+CONTINUE":                        {false, own, 5},
		"+CONTINUE " + other:               {false, other, 5},
		"+CONTINUE short":                  {},
		"+FULLRESYNC " + other + " -1":     {},
		"+FULLRESYNC " + other:             {},
		"-NOMASTERLINK no":                 {},
	} {
		u, primary := hearing(reply + "\r\n")
		got, err := u.RequestSync(own, 5)
		assert.Equal(t, want, got, reply)
		assert.Equal(t, want == Answer{}, err != nil, reply)
		assert.Equal(t, encode("PSYNC", own, "6"), primary.heard.Bytes())
	}
	u, _ := hearing("+CONTINUE " + other + "\r\n")
	_, err := u.RequestSync("", 0)
	assert.Error(t, err, "there is nothing to continue")
}

func readFive(source *bufio.Reader, _ int64) (int64, error) {
	n, err := source.Discard(5)
	return int64(n), err
}

func TestAPayloadEndsWhereTheStreamBegins(t *testing.T) {
	five := func(w io.Writer) error {
		_, err := io.WriteString(w, "REDIS")
		return err
	}
	var marked, inMemory, onDisk bytes.Buffer
	dir := t.TempDir()
	require.NoError(t, WriteMarked(&marked, five))
	require.NoError(t, WriteSized(&inMemory, "", five))
	require.NoError(t, WriteSized(&onDisk, dir, five))
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)

	for _, payload := range []string{marked.String(), inMemory.String(), onDisk.String()} {
		u, _ := hearing("\n\n" + payload + Ping)
		require.NoError(t, u.ReadSnapshot(readFive))
		units, _ := readUnits(u.in)
		assert.Equal(t, []spelledUnit{{raw: Ping, commands: "ping;"}}, units)
	}
	for _, payload := range []string{
		"$6\r\nREDIS!", "$-1\r\nREDIS", "-ERR no\r\n", "$EOF:short\r\nREDISshort", "$EOF:" + NewID() + "\r\nREDIS" + NewID(), marked.String()[:60],
	} {
		u, _ := hearing(payload)
		assert.Error(t, u.ReadSnapshot(readFive), payload)
	}
}

func TestASilentPrimaryTimesOut(t *testing.T) {
	near, far := net.Pipe()
	defer far.Close()
	u := NewUpstream(near, func() time.Duration { return time.Millisecond }, new(Traffic))
	assert.ErrorIs(t, u.Introduce(Identity{}), os.ErrDeadlineExceeded)
	assert.ErrorIs(t, u.Stream().Fill(), os.ErrDeadlineExceeded)
}
