package server

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// acceptPause is the wait after a failed accept. The usual cause is a lack of
// descriptors, which trying again at once won't mend.
const acceptPause = 100 * time.Millisecond

// listen opens the listeners and the transports. An addr overrides bind and port, which are set to match.
func (s *Server) listen(addr string, settings *config.Values) error {
	if addr != "" {
		if err := s.listenOn("tcp", addr); err != nil {
			return err
		}
		local := s.listeners[0].Addr().(*net.TCPAddr)
		settings.Bind, settings.Port = []string{local.IP.String()}, local.Port
	} else if err := s.bind(settings.Bind, settings.Port); err != nil {
		return err
	}
	if len(s.listeners) == 0 {
		return errors.New("nothing to listen on: set bind and a port other than 0")
	}
	return s.startTransports(settings)
}

func (s *Server) bind(hosts []string, port int) error {
	if port == 0 {
		return nil
	}
	for _, host := range hosts {
		host, optional := strings.CutPrefix(host, "-")
		network := "tcp4"
		if strings.Contains(host, ":") {
			network = "tcp6"
		}
		err := s.listenOn(network, net.JoinHostPort(strings.TrimSuffix(host, "*"), strconv.Itoa(port)))
		if err != nil && (!optional || errors.Is(err, syscall.EADDRINUSE)) {
			return err
		}
	}
	return nil
}

func (s *Server) listenOn(network, addr string) error {
	// Keep-alive follows its setting, connection by connection.
	listener, err := (&net.ListenConfig{KeepAlive: -1}).Listen(s.stopping, network, addr)
	if err != nil {
		if cause, ok := errors.AsType[syscall.Errno](err); ok {
			err = cause
		}
		return fmt.Errorf("cannot listen on %s: %w", addr, err)
	}
	s.listeners = append(s.listeners, listener)
	return nil
}

func (s *Server) startTransports(settings *config.Values) (err error) {
	s.streams = transport.NewGoroutines()
	s.plain = s.streams
	if settings.Transport == "epoll" || settings.Transport == "auto" && transport.HasEpoll {
		s.plain, err = transport.NewEpoll(cmp.Or(settings.IOThreads, min(max(runtime.GOMAXPROCS(0)/2, 1), 4)))
	}
	return err
}

func (s *Server) accept(listener net.Listener) {
	for failing := false; s.stopping.Err() == nil; {
		socket, err := listener.Accept()
		if err == nil {
			err = s.serve(socket)
		}
		if err != nil && s.stopping.Err() == nil {
			if !failing {
				s.log.Warn("Cannot accept a connection", "error", err)
			}
			s.sleep(acceptPause)
		}
		failing = err != nil
	}
}

func (s *Server) serve(socket net.Conn) error {
	if tcp, ok := socket.(*net.TCPConn); ok {
		if idle := time.Duration(s.settings.Load().TCPKeepalive) * time.Second; idle > 0 {
			// It fails only for a peer that has gone already, which the first read will tell.
			_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Idle: idle, Interval: max(idle/3, time.Second), Count: 3})
		}
	}
	local, remote := socket.LocalAddr(), socket.RemoteAddr()
	return s.plain.Serve(socket, func(link transport.Link) transport.Handler { return s.newConn(link, local, remote) })
}
