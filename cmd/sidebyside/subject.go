//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"time"
)

// A subject is a running server.
type subject struct {
	process *exec.Cmd
	port    int
}

// with runs measure on a new server that has default settings but for saving and args.
func (b *bench) with(program string, args []string, measure func(*subject) error) error {
	port, errPort := freePort()
	dir, err := os.MkdirTemp(b.scratch, "data")
	if err := errors.Join(errPort, err); err != nil {
		return err
	}
	s := &subject{port: port}
	args = append([]string{"-c", "0", program, "--bind", "127.0.0.1", "--port", strconv.Itoa(s.port), "--dir", dir, "--save", ""}, args...)
	s.process = exec.CommandContext(b.ctx, "taskset", args...)
	if err := s.process.Start(); err != nil {
		return err
	}
	defer func() {
		_ = s.process.Process.Kill() // it may have died, which measure will have reported
		_ = s.process.Wait()
	}()
	for deadline := time.Now().Add(5 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		if err = s.fill(1, "DBSIZE"); err == nil {
			return measure(s)
		} else if time.Now().After(deadline) {
			return fmt.Errorf("%s doesn't answer: %w", program, err)
		}
	}
}

func freePort() (int, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

// fill sends a template's commands for each number below count.
func (s *subject) fill(count int, t template) error {
	const depth = 1000
	c, err := dial(s.port)
	if err != nil {
		return err
	}
	defer c.close()
	commands := t.parse()
	var request []byte
	for first := 0; first < count; first += depth {
		request = request[:0]
		last := min(first+depth, count)
		for n := first; n < last; n++ {
			request = commands.append(request, n)
		}
		if err := c.exchange(request, (last-first)*len(commands)); err != nil {
			return err
		}
	}
	return nil
}

// resident returns the server's resident memory in MiB.
func (s *subject) resident() (float64, error) {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", s.process.Process.Pid))
	if err != nil {
		return 0, err
	}
	pages, err := strconv.Atoi(string(bytes.Fields(statm)[1]))
	return float64(pages*os.Getpagesize()) / (1 << 20), err
}
