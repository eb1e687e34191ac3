package replication

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tidwall/redcon"
)

// upstreamBuffer bounds a line from the primary, too.
const upstreamBuffer = 64 << 10

// An Upstream is a replica's connection to its primary. One goroutine goes through
// Introduce, RequestSync, ReadSnapshot and Stream; from ReadSnapshot on, another may write.
type Upstream struct {
	socket *patientConn
	in     *bufio.Reader
}

// A patientConn gives each read and write the timeout, and notes what arrives.
type patientConn struct {
	net.Conn
	timeout func() time.Duration
	traffic *Traffic
}

// Traffic is what has come from primaries. Any goroutine may read it.
type Traffic struct {
	Bytes atomic.Int64
	// At is the Unix time of the latest bytes.
	At atomic.Int64
}

func (c *patientConn) Read(p []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(c.timeout())); err != nil {
		return 0, err
	}
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.traffic.Bytes.Add(int64(n))
		c.traffic.At.Store(time.Now().Unix())
	}
	return n, err
}

func (c *patientConn) send(p []byte) error {
	if err := c.SetWriteDeadline(time.Now().Add(c.timeout())); err != nil {
		return err
	}
	_, err := c.Write(p)
	return err
}

// NewUpstream speaks over conn, and fails when the primary is silent for longer than timeout says.
func NewUpstream(conn net.Conn, timeout func() time.Duration, traffic *Traffic) *Upstream {
	socket := &patientConn{conn, timeout, traffic}
	return &Upstream{socket, bufio.NewReaderSize(socket, upstreamBuffer)}
}

func encode(args ...string) []byte {
	request := redcon.AppendArray(nil, len(args))
	for _, arg := range args {
		request = redcon.AppendBulkString(request, arg)
	}
	return request
}

// line returns the next line that isn't a keepalive.
func (u *Upstream) line() (string, error) {
	for {
		raw, err := u.in.ReadSlice('\n')
		if err != nil {
			return "", err
		}
		if line := strings.TrimRight(string(raw), "\r\n"); line != "" {
			return line, nil
		}
	}
}

func (u *Upstream) ask(args ...string) (string, error) {
	if err := u.socket.send(encode(args...)); err != nil {
		return "", err
	}
	return u.line()
}

func unexpected(request, reply string) error {
	return fmt.Errorf("the primary answered %s with %.200q", request, reply)
}

// An Identity is what a replica says of itself. User, Password and Host may be empty.
type Identity struct {
	User, Password string
	// Host and Port are where others reach the replica.
	Host string
	Port int
}

// Introduce is the handshake up to PSYNC. Its error never holds the password.
func (u *Upstream) Introduce(self Identity) error {
	reply, err := u.ask("PING")
	if err != nil {
		return err
	} else if reply[0] != '+' && !strings.HasPrefix(reply, "-NOAUTH") && !strings.HasPrefix(reply, "-NOPERM") {
		return unexpected("PING", reply)
	}
	if self.Password != "" {
		if err := u.authenticate(self); err != nil {
			return err
		}
	}
	options := [][]string{{"REPLCONF", "listening-port", strconv.Itoa(self.Port)}}
	if self.Host != "" {
		options = append(options, []string{"REPLCONF", "ip-address", self.Host})
	}
	options = append(options, []string{"REPLCONF", "capa", "eof", "capa", "psync2"},
		// Valkey sends a replica of no known version an old format, which can't hold the expiry of fields.
		[]string{"REPLCONF", "version", "9.0.0"})
	for _, option := range options {
		// A primary that refuses one of these can still serve PSYNC, or says why not there.
		if _, err := u.ask(option...); err != nil {
			return err
		}
	}
	return nil
}

func (u *Upstream) authenticate(self Identity) error {
	request := []string{"AUTH", self.User, self.Password}
	if self.User == "" {
		request = []string{"AUTH", self.Password}
	}
	reply, err := u.ask(request...)
	switch {
	case err != nil || reply[0] == '+':
		return err
	case strings.HasPrefix(reply, "-WRONGPASS"):
		return errors.New("the primary refused masteruser and masterauth")
	}
	// The reply may quote the request.
	return errors.New("the primary refused AUTH: it may have no password, while masterauth is set")
}

// An Answer is how a primary takes up PSYNC.
type Answer struct {
	// Full means that a snapshot follows, of the stream's state at Offset.
	Full   bool
	ID     string
	Offset int64
}

// A syncRefusal is an error reply to PSYNC.
type syncRefusal string

func (r syncRefusal) Error() string { return unexpected("PSYNC", string(r)).Error() }

// RequestSync asks for what follows offset in the stream id, or with an empty id for everything.
func (u *Upstream) RequestSync(id string, offset int64, options ...string) (Answer, error) {
	request := []string{"PSYNC", id, strconv.FormatInt(offset+1, 10)}
	if id == "" {
		request = []string{"PSYNC", "?", "-1"}
	}
	reply, err := u.ask(append(request, options...)...)
	if err != nil {
		return Answer{}, err
	}
	switch words := strings.Split(reply, " "); {
	case reply[0] == '-':
		return Answer{}, syncRefusal(reply)
	case reply == "+CONTINUE" && id != "":
		return Answer{ID: id, Offset: offset}, nil
	case words[0] == "+CONTINUE" && id != "" && len(words) == 2 && len(words[1]) == IDLength:
		return Answer{ID: words[1], Offset: offset}, nil
	case words[0] == "+FULLRESYNC" && len(words) == 3 && len(words[1]) == IDLength:
		if at, err := strconv.ParseUint(words[2], 10, 62); err == nil {
			return Answer{Full: true, ID: words[1], Offset: int64(at)}, nil
		}
	}
	return Answer{}, unexpected("PSYNC", reply)
}

// ReadSnapshot gives read the snapshot that follows a Full answer, with its size, or -1
// if that isn't announced. Read returns how many bytes it took. A nil error means
// that those were all, and that the stream comes next.
func (u *Upstream) ReadSnapshot(read func(source *bufio.Reader, size int64) (int64, error)) error {
	header, err := u.line()
	if err != nil {
		return err
	}
	if mark, marked := strings.CutPrefix(header, "$EOF:"); marked && len(mark) == IDLength {
		if _, err := read(u.in, -1); err != nil {
			return err
		}
		return u.readMark(mark)
	}
	size, err := strconv.ParseUint(header[1:], 10, 63)
	if header[0] != '$' || err != nil {
		return unexpected("PSYNC", header)
	}
	taken, err := read(u.in, int64(size))
	if err == nil && taken != int64(size) {
		return fmt.Errorf("the snapshot has %d bytes, not the %d that were announced", taken, size)
	}
	return err
}

func (u *Upstream) readMark(want string) error {
	var mark [IDLength]byte
	if _, err := io.ReadFull(u.in, mark[:]); err != nil {
		return err
	} else if string(mark[:]) != want {
		return errors.New("the snapshot doesn't end with its mark")
	}
	return nil
}

// Stream returns the rest of what the primary sends.
func (u *Upstream) Stream() *Stream { return NewStream(u.in) }

// KeepAlive tells the primary that the replica is still at work on the snapshot.
func (u *Upstream) KeepAlive() error { return u.socket.send([]byte("\n")) }

// Ack reports how much of the stream is applied, and unless synced is negative, how much of it is on the disk.
func (u *Upstream) Ack(applied, synced int64) error {
	request := []string{"REPLCONF", "ACK", strconv.FormatInt(applied, 10)}
	if synced >= 0 {
		request = append(request, "FACK", strconv.FormatInt(synced, 10))
	}
	return u.socket.send(encode(request...))
}
