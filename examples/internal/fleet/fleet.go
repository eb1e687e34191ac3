// Package fleet runs the servers of an example as processes on loopback.
// Whatever a Fleet starts or writes is gone after Close.
package fleet

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/tandemkv/tandem/server"
)

const (
	// serverMark, in its environment, makes an example's own program act as tandem.
	serverMark = "TANDEM_EXAMPLE_SERVER"
	patience   = time.Minute
	poll       = 20 * time.Millisecond
)

// ServeIfAsked must come first in main. In a process that Fleet.Tandem has started, it never returns.
func ServeIfAsked() {
	if os.Getenv(serverMark) == "" {
		return
	}
	if err := server.Run(context.Background(), os.Args[1:], os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// Main runs an example until it is interrupted. Start returns what to tell the user.
func Main(firstPort int, start func(context.Context, *Fleet) (string, error)) {
	if err := run(firstPort, start); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(firstPort int, start func(context.Context, *Fleet) (string, error)) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	f, err := New(firstPort)
	if err != nil {
		return err
	}
	defer f.Close()
	guide, err := start(ctx, f)
	if err != nil {
		return err
	}
	fmt.Printf("%s\nThe configuration files and logs are in %s. Ctrl-C stops everything and removes them.\n", guide, f.dir)
	<-ctx.Done()
	return nil
}

// A Fleet is some processes and a directory for their files.
type Fleet struct {
	dir       string
	nextPort  int
	processes []*Process
}

// New returns a fleet whose ports count up from firstPort, or are any that are free if that is 0.
func New(firstPort int) (*Fleet, error) {
	dir, err := os.MkdirTemp("", "tandem-example-")
	return &Fleet{dir: dir, nextPort: firstPort}, err
}

// Close kills the processes and removes the directory.
func (f *Fleet) Close() {
	for _, p := range f.processes {
		p.Kill()
	}
	os.RemoveAll(f.dir)
}

// Ports returns n ports that are free, so that nothing is ever sent to another program's.
func (f *Fleet) Ports(n int) (ports []int, err error) {
	for range n {
		listener, err := net.Listen("tcp", Addr(f.nextPort))
		if err != nil {
			return nil, err
		}
		defer listener.Close() // only at the end, or it might be picked twice
		if ports = append(ports, listener.Addr().(*net.TCPAddr).Port); f.nextPort != 0 {
			f.nextPort++
		}
	}
	return ports, nil
}

// Addr returns a port's address on loopback.
func Addr(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// Find returns the path of a program, which Debian may keep outside a user's PATH.
func Find(program string) (string, error) {
	for _, name := range []string{program, "/usr/sbin/" + program} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is not installed: on Debian, apt-get install %[1]s", program)
}

// A Process is one server. It has a directory of its own, with the files config and log.
type Process struct {
	Port int

	path, dir string
	args      []string
	running   *os.Process
	ended     chan struct{}
}

// Tandem starts a server with the given lines of configuration.
func (f *Fleet) Tandem(ctx context.Context, port int, config string) (*Process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return f.launch(ctx, self, port, fmt.Sprintf("bind 127.0.0.1\nport %d\n%s", port, config), "config")
}

// Start starts an installed program, and waits until it listens on port.
func (f *Fleet) Start(ctx context.Context, program string, port int, config string, args ...string) (*Process, error) {
	path, err := Find(program)
	if err != nil {
		return nil, err
	}
	return f.launch(ctx, path, port, config, args...)
}

func (f *Fleet) launch(ctx context.Context, path string, port int, config string, args ...string) (*Process, error) {
	p := &Process{Port: port, path: path, dir: filepath.Join(f.dir, strconv.Itoa(port)), args: args}
	if err := errors.Join(os.Mkdir(p.dir, 0o700), os.WriteFile(filepath.Join(p.dir, "config"), []byte(config), 0o600)); err != nil {
		return nil, err
	}
	f.processes = append(f.processes, p)
	return p, p.Start(ctx)
}

// Start starts a process again after Kill, and waits until it listens.
func (p *Process) Start(ctx context.Context) error {
	log, err := os.OpenFile(filepath.Join(p.dir, "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	command := exec.Command(p.path, p.args...)
	command.Dir, command.Stdout, command.Stderr, command.Env = p.dir, log, log, append(os.Environ(), serverMark+"=1")
	command.SysProcAttr = tiedToParent()
	if err := command.Start(); err != nil {
		return err
	}
	ctx, exited := context.WithCancelCause(ctx)
	ended := make(chan struct{})
	p.running, p.ended = command.Process, ended
	go func() {
		defer close(ended)
		_ = command.Wait() // its log says more than its status
		exited(fmt.Errorf("it has ended: %s", p.Log()))
	}()
	return Await(ctx, "a server listens on "+Addr(p.Port), func() bool {
		conn, err := net.Dial("tcp", Addr(p.Port))
		return err == nil && conn.Close() == nil
	})
}

// PID returns the process's id.
func (p *Process) PID() int { return p.running.Pid }

// Log returns what the process has printed.
func (p *Process) Log() string {
	text, _ := os.ReadFile(filepath.Join(p.dir, "log")) // no file, no log
	return strings.TrimSpace(string(text))
}

// Kill ends the process as a crash would.
func (p *Process) Kill() {
	if p.running != nil {
		_ = p.running.Kill() // it may have ended already
		<-p.ended
	}
}

// Await waits until a condition holds, for a minute at most.
func Await(ctx context.Context, what string, holds func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for !holds() {
		select {
		case <-time.After(poll):
		case <-ctx.Done():
			return fmt.Errorf("gave up waiting until %s: %w", what, context.Cause(ctx))
		}
	}
	return nil
}
