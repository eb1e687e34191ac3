// Package server is Tandem: a Redis-compatible server for transactions and
// scripts, to run as a program or inside one.
//
// Start returns a running server and Close leaves nothing of it behind. Servers
// share no state, so a process may hold many. For tests, see package servertest.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/buffers"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/disk"
	"github.com/tandemkv/tandem/server/internal/messages"
	"github.com/tandemkv/tandem/server/internal/migration"
	"github.com/tandemkv/tandem/server/internal/monitoring"
	"github.com/tandemkv/tandem/server/internal/persistence"
	"github.com/tandemkv/tandem/server/internal/process"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/transport"
	"github.com/tandemkv/tandem/txn"
)

// Version is Tandem's version.
const Version = "0.1.0"

// redisVersion is the release whose commands Tandem has, by which clients choose their features.
const redisVersion = "7.4.1"

// A Config describes a server inside a Go program. The zero value serves on a
// free loopback port, reports nothing and keeps nothing on disk.
type Config struct {
	// Addr is the host:port to listen on, where port 0 picks a free one. If it is
	// empty, the settings bind and port apply when port is among them.
	Addr string
	// Settings hold values by their names in redis.conf, such as "databases": "4".
	Settings map[string]string
	// Logger takes what the server has to report.
	Logger *slog.Logger
	// Clock gives the time that keys expire by and that TIME returns; nil means the
	// system's. It is called from several goroutines. Timeouts follow real time.
	Clock func() time.Time

	// fs is nil but in tests, which set it with testkit.StartOn.
	fs disk.FS

	rigSocket //nolint:unused // package rig reaches it by a promoted method
}

// A Server is a running Tandem.
type Server struct {
	engine  *engine.Engine
	txns    *txn.Manager
	scripts *scripting.Manager
	logger  *slog.Logger

	// The rooms, each of which owns the state of one concern.
	access      *access.Manager
	messages    *messages.Manager
	migration   *migration.Manager
	monitoring  *monitoring.Manager
	persistence *persistence.Manager
	replication *replication.Manager

	listeners []listener
	tlsConfig atomic.Pointer[tls.Config]
	// plain serves unencrypted sockets. It is streams where epoll isn't used.
	plain, streams transport.Transport

	// stopping is done once the server should close; tasks are the goroutines that watch it.
	stopping  context.Context
	stop      context.CancelFunc
	tasks     sync.WaitGroup
	closeOnce sync.Once
	closeErr  error
	// restarting makes Close leave the data, for a rig to hand to the next server.
	restarting atomic.Bool

	// settings is replaced as a whole with the executor held, and may be read without.
	settings    atomic.Pointer[config.Values]
	switches    []settingSwitch
	loggerLevel *slog.LevelVar
	started     time.Time
	runID       string

	// The rest needs the executor.
	conns        map[int64]*conn
	lastID       int64
	counters     counters
	pause        pause
	memory       memoryState
	warnedOfHTTP time.Time
	// hurried means that closing doesn't wait for the replicas.
	hurried bool
}

// Start returns a server that has loaded its data, if it keeps any, and is accepting connections.
func Start(cfg Config) (*Server, error) {
	settings := config.Defaults()
	settings.Save = nil
	given := map[string]bool{}
	var faults error
	for _, name := range slices.Sorted(maps.Keys(cfg.Settings)) {
		given[strings.ToLower(name)] = true
		faults = errors.Join(faults, settings.Apply(name, cfg.Settings[name]))
	}
	if faults != nil {
		return nil, withOtherFaults(faults, &settings)
	}
	if settings.Process != (config.Process{}) {
		return nil, errors.New("logfile and pidfile are for a server that is a program of its own: use Config.Logger")
	}
	settings.Placeless = !given["dir"] && !given["dbfilename"]
	if !given["port"] {
		cfg.Addr = cmp.Or(cfg.Addr, "127.0.0.1:0")
	}
	return start(context.Background(), cfg, settings, new(slog.LevelVar))
}

// Addr returns the first address that the server listens on, as host:port.
func (s *Server) Addr() string { return s.listeners[0].Addr().String() }

// start gives up loading when ctx is done.
func start(ctx context.Context, cfg Config, settings config.Values, level *slog.LevelVar) (*Server, error) {
	if err := scripting.CheckLua(); err != nil {
		return nil, err
	}
	if err := resolveDir(&settings); err != nil {
		return nil, withOtherFaults(err, &settings)
	}
	s := &Server{
		logger:      cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
		loggerLevel: level,
		started:     time.Now(),
		runID:       replication.NewID(),
		conns:       map[int64]*conn{},
	}
	s.stopping, s.stop = context.WithCancel(context.Background())
	s.assemble(cfg, settings.Databases)
	if err := s.open(ctx, cfg.Addr, &settings); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	for _, listener := range s.listeners {
		s.logger.Info("Ready to accept connections", "addr", listener.Addr().String())
	}
	return s, nil
}

// open is the order of start-up.
func (s *Server) open(ctx context.Context, addr string, settings *config.Values) error {
	if err := s.prepare(settings); err != nil {
		return err
	}
	if err := s.listen(addr, settings); err != nil {
		return err
	}
	s.adopt(settings)
	longOrOver := s.persistence.BeginRestore()
	s.takeFirstRole(settings.Primary)
	s.tasks.Go(s.keepHouse)
	s.acceptAfter(longOrOver)
	return s.restore(ctx)
}

// prepare does what the settings ask for at the start, before any client can connect.
func (s *Server) prepare(settings *config.Values) error {
	s.loggerLevel.Set(process.LoggerLevel(settings.LogLevel))
	if len(settings.Ignored) > 0 {
		s.logger.Warn("Ignoring directives that Tandem doesn't need", "directives", strings.Join(settings.Ignored, " "))
	}
	return errors.Join(
		s.persistence.ClaimDir(settings),
		process.FitMaxClients(settings, s.logger),
		s.loadTLS(settings),
		replication.CheckTLS(settings),
		s.access.Start(settings),
		s.monitoring.ServeProfiles(settings.PprofPort, &s.tasks),
	)
}

func (s *Server) takeFirstRole(primary config.Primary) {
	s.engine.Lock() // a link's goroutine starts at once, and waits for the load
	defer s.engine.Unlock()
	s.replication.TakeRole(primary)
}

func (s *Server) restore(ctx context.Context) error {
	defer context.AfterFunc(ctx, s.stop)()
	restored := make(chan error, 1)
	s.tasks.Go(func() { restored <- s.persistence.Restore() }) // so that a SHUTDOWN meanwhile waits for it
	return <-restored
}

// Close ends any running script, lets replicas catch up, closes all connections, saves a snapshot
// if there are save points, and returns when the server's goroutines, descriptors and data are gone. An
// error means that not all the data is on the disk. Later calls only repeat it.
func (s *Server) Close() error {
	s.closeOnce.Do(func() {
		s.stop()
		s.scripts.Debugger.Dismiss()
		defer s.persistence.EndScripts()()
		s.closeListeners()
		s.tasks.Wait()
		s.partFromReplicas()
		s.closeTransports()
		s.scripts.Debugger.Wait()
		s.replication.Close()
		s.migration.Close()
		s.closeErr = s.persistence.Close()
		if !s.restarting.Load() {
			s.engine.Release()
		}
		buffers.DropSpares()
	})
	return s.closeErr
}
