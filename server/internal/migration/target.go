package migration

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/engine"
)

const (
	// longestReply bounds a line from the target. Every reply that MIGRATE expects is one line.
	longestReply = 4 << 10
	// writeSize is how much the target must take within one timeout.
	writeSize = 64 << 10

	errConnecting engine.Error = "IOERR error or timeout connecting to the client"
	errWriting    engine.Error = "IOERR error or timeout writing to target instance"
	errReading    engine.Error = "IOERR error or timeout reading to target instance"
)

// A refusal is an error reply of the target.
type refusal string

func (r refusal) Error() string { return "Target instance replied with error: " + string(r) }

// withoutPassword is for a refusal of AUTH, which may quote the request unless its words are known.
func (r refusal) withoutPassword() refusal {
	for _, known := range []string{"WRONGPASS invalid username-password pair", "ERR AUTH <password> called", "ERR invalid password", "ERR max number of clients"} {
		if strings.HasPrefix(string(r), known) {
			return r
		}
	}
	return "(redacted), in answer to AUTH"
}

// A target is a connection to a server that takes keys.
type target struct {
	route
	socket net.Conn
	// hangUp closes the socket without waiting.
	hangUp  func()
	in      *bufio.Reader
	out     []byte
	timeout time.Duration
	// failure is an IOERR joined with its cause. After one, the connection is of no more use.
	failure error
	usedAt  time.Time
}

func (t *target) queue(args ...[]byte) {
	t.out = redcon.AppendArray(t.out, len(args))
	for _, arg := range args {
		t.out = redcon.AppendBulk(t.out, arg)
	}
}

// outcome sends what is queued, and returns nil if the next reply is OK, a refusal, or the failure.
func (t *target) outcome() error {
	if t.flush(); t.failure != nil {
		return t.failure
	}
	_ = t.socket.SetReadDeadline(time.Now().Add(t.timeout)) // on a closed socket the read fails too
	line, err := t.in.ReadSlice('\n')
	switch reply := strings.TrimRight(string(line), "\r\n"); {
	case err != nil:
	case reply == "+OK":
		return nil
	case strings.HasPrefix(reply, "-"):
		return refusal(reply[1:])
	default:
		err = errors.New("the reply is neither OK nor an error")
	}
	t.failure = fmt.Errorf("%w: %w", errReading, err)
	return t.failure
}

func (t *target) flush() {
	for piece := range slices.Chunk(t.out, writeSize) {
		_ = t.socket.SetWriteDeadline(time.Now().Add(t.timeout)) // on a closed socket the write fails too
		if _, err := t.socket.Write(piece); err != nil {
			t.failure = fmt.Errorf("%w: %w", errWriting, err)
			break
		}
	}
	t.out = nil
}
