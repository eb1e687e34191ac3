package server

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// acceptPause is the wait after a failed accept. The usual cause is a lack of
// descriptors, which trying again at once won't mend.
const acceptPause = 100 * time.Millisecond

// A listener is one address that clients connect to.
type listener struct {
	net.Listener
	secure bool
}

// listen opens the listeners and the transports. An addr overrides bind and port, which are set to match.
func (s *Server) listen(addr string, settings *config.Values) error {
	if addr != "" {
		if err := s.listenOn("tcp", addr, false); err != nil {
			return err
		}
		local := s.listeners[0].Addr().(*net.TCPAddr)
		settings.Bind, settings.Port = []string{local.IP.String()}, local.Port
	} else if err := s.bind(settings.Bind, settings.Port, false); err != nil {
		return err
	}
	if err := s.bind(settings.Bind, settings.TLSPort, true); err != nil {
		return err
	}
	if err := s.listenOnSocket(settings.Path(settings.UnixSocket), settings.UnixSocketPerm); err != nil {
		return err
	}
	if len(s.listeners) == 0 {
		return errors.New("nothing to listen on: set bind with port or tls-port, or set unixsocket")
	}
	return s.startTransports(settings)
}

func (s *Server) bind(hosts []string, port int, secure bool) error {
	if port == 0 {
		return nil
	}
	for _, host := range hosts {
		host, optional := strings.CutPrefix(host, "-")
		network := "tcp4"
		if strings.Contains(host, ":") {
			network = "tcp6"
		}
		err := s.listenOn(network, net.JoinHostPort(strings.TrimSuffix(host, "*"), strconv.Itoa(port)), secure)
		if err != nil && (!optional || errors.Is(err, syscall.EADDRINUSE)) {
			return err
		}
	}
	return nil
}

// listenOnSocket replaces a socket that a crash left behind, but not a live one, nor any other file.
func (s *Server) listenOnSocket(path string, mode fs.FileMode) error {
	if path == "" {
		return nil
	}
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		if live, err := net.Dial("unix", path); err == nil {
			live.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path) // if it stays, listening fails and says so
		}
	}
	if err := s.listenOn("unix", path, false); err != nil || mode == 0 {
		return err
	}
	return os.Chmod(path, mode)
}

func (s *Server) listenOn(network, addr string, secure bool) error {
	// Keep-alive follows its setting, connection by connection.
	opened, err := (&net.ListenConfig{KeepAlive: -1}).Listen(s.stopping, network, addr)
	if err != nil {
		if cause, ok := errors.AsType[syscall.Errno](err); ok {
			err = cause
		}
		return fmt.Errorf("cannot listen on %s: %w", addr, err)
	}
	s.listeners = append(s.listeners, listener{opened, secure})
	return nil
}

func (s *Server) closeListeners() {
	for _, listener := range s.listeners {
		listener.Close()
	}
}

func (s *Server) startTransports(settings *config.Values) (err error) {
	s.streams = transport.NewGoroutines()
	s.plain = s.streams
	if settings.Transport == "epoll" || settings.Transport == "auto" && transport.HasEpoll {
		s.plain, err = transport.NewEpoll(cmp.Or(settings.IOThreads, min(max(runtime.GOMAXPROCS(0)/2, 1), 4)), settings.IOUring)
	}
	return err
}

func (s *Server) accept(l listener) {
	for failing := false; s.stopping.Err() == nil; {
		socket, err := l.Accept()
		if err == nil {
			err = s.serve(socket, l.secure)
		}
		if err != nil && s.stopping.Err() == nil {
			if !failing {
				s.logger.Warn("Cannot accept a connection", "error", err)
			}
			room.Sleep(s.stopping, acceptPause)
		}
		failing = err != nil
	}
}

func (s *Server) serve(socket net.Conn, secure bool) error {
	if tcp, ok := socket.(*net.TCPConn); ok {
		if idle := time.Duration(s.settings.Load().TCPKeepalive) * time.Second; idle > 0 {
			// It fails only for a peer that has gone already, which the first read will tell.
			_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Idle: idle, Interval: max(idle/3, time.Second), Count: 3})
		}
	}
	local, remote := socket.LocalAddr(), socket.RemoteAddr()
	open := func(link transport.Link) transport.Handler { return s.newConn(link, local, remote) }
	if secure {
		return s.streams.Serve(tls.Server(socket, s.tlsConfig.Load()), open)
	}
	if s.plain.Serve(socket, open) != nil {
		// The socket took the last descriptor. An event loop needs one more to take it over, and goroutines don't.
		return s.streams.Serve(socket, open)
	}
	return nil
}

// acceptAfter leaves early clients in the listeners' backlog during a short load at the
// start. Most of them would take LOADING for a failure, where a moment's wait is none.
func (s *Server) acceptAfter(longOrOver <-chan struct{}) {
	for _, listener := range s.listeners {
		s.tasks.Go(func() {
			<-longOrOver
			s.accept(listener)
		})
	}
}

func (s *Server) closeTransports() {
	for _, t := range slices.Compact([]transport.Transport{s.plain, s.streams}) {
		if t != nil {
			t.Close()
		}
	}
}

// loadTLS reads the certificates for the connections to come.
func (s *Server) loadTLS(settings *config.Values) error {
	secure, err := access.ListenerTLS(settings)
	if secure != nil {
		s.tlsConfig.Store(secure)
	}
	return err
}
