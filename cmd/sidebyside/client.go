//go:build linux

package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/tidwall/redcon"
	"golang.org/x/sys/unix"
)

// A client is a connection that is polled rather than waited on, so that one thread
// can keep many busy and the server never pays for waking it.
type client struct {
	fd     int
	buffer []byte
	filled int
	// owed counts the replies still to come, and last is the latest, good until the next poll.
	owed int
	last redcon.RESP
}

func dial(port int) (*client, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	c := &client{fd: fd, buffer: make([]byte, 64<<10)}
	err = errors.Join(
		unix.Connect(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: port}),
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1),
		unix.SetNonblock(fd, true))
	if err != nil {
		c.close()
	}
	return c, err
}

func (c *client) close() { unix.Close(c.fd) }

func (c *client) send(request []byte, replies int) error {
	c.owed += replies
	for len(request) > 0 {
		n, err := unix.Write(c.fd, request)
		if err != nil && !errors.Is(err, unix.EAGAIN) {
			return err
		}
		request = request[max(n, 0):]
	}
	return nil
}

// poll takes the replies that have arrived and reports whether all have. An error reply is an error.
func (c *client) poll() (answered bool, err error) {
	n, err := unix.Read(c.fd, c.buffer[c.filled:])
	if errors.Is(err, unix.EAGAIN) {
		return false, nil
	} else if n <= 0 {
		return false, errors.Join(errors.New("the connection was closed"), err)
	}
	rest := c.buffer[:c.filled+n]
	for size := 1; size > 0 && c.owed > 0; rest = rest[size:] {
		if size, c.last = redcon.ReadNextRESP(rest); c.last.Type == redcon.Error {
			return false, fmt.Errorf("the server said %s", c.last.Data)
		} else if size > 0 {
			c.owed--
		}
	}
	c.filled = copy(c.buffer, rest)
	return c.owed == 0, nil
}

// exchange sends a request and waits for its replies.
func (c *client) exchange(request []byte, replies int) error {
	err := c.send(request, replies)
	for answered, deadline := false, time.Now().Add(time.Minute); err == nil && !answered; {
		if answered, err = c.poll(); time.Now().After(deadline) {
			return errors.New("no reply for a minute")
		}
	}
	return err
}
