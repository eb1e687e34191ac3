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
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting"
	"github.com/tandemkv/tandem/server/internal/acl"
	"github.com/tandemkv/tandem/server/internal/catalog"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/disk"
	"github.com/tandemkv/tandem/server/internal/pubsub"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/tracking"
	"github.com/tandemkv/tandem/server/internal/transport"
	"github.com/tandemkv/tandem/txn"
)

// Version is Tandem's version.
const Version = "0.1.0"

// redisVersion is the release whose behaviour Tandem follows.
const redisVersion = "7.0.15"

// A Config describes a server inside a Go program. The zero value serves on a
// free loopback port, logs nothing and keeps nothing on disk.
type Config struct {
	// Addr is the host:port to listen on, where port 0 picks a free one. If it is
	// empty, the settings bind and port apply when port is among them.
	Addr string
	// Settings hold values by their names in redis.conf, such as "databases": "4".
	Settings map[string]string
	// Logger takes the server's log.
	Logger *slog.Logger
	// Clock gives the time that keys expire by and that TIME returns; nil means the
	// system's. It is called from several goroutines. Timeouts follow real time.
	Clock func() time.Time

	fs disk.FS
}

// A Server is a running Tandem.
type Server struct {
	engine  *engine.Engine
	txns    *txn.Manager
	scripts *scripting.Manager
	log     *slog.Logger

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

	// settings is replaced as a whole with the executor held, and may be read without.
	settings atomic.Pointer[config.Values]
	switches []settingSwitch
	logLevel *slog.LevelVar
	started  time.Time
	runID    string

	// The rest needs the executor.
	hub     pubsub.Hub[*conn]
	tracked tracking.Table[*conn]
	pause   pause

	conns    map[int64]*conn
	lastID   int64
	counters counters
	access
	storage
	saves        saves
	repl         replicationState
	warnedOfHTTP time.Time
	memory       memoryState
	monitors     []*conn
	slowlog      slowlog
	latency      latencyMonitor

	// These switch observers on: there is a monitor, a client has asked for tracking, keyspace events are wanted.
	monitored, everTracked, notifying bool
}

// Start returns a server that has loaded its data, if it keeps any, and is accepting connections.
func Start(cfg Config) (*Server, error) {
	settings := config.Defaults()
	settings.Save = nil
	given := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(cfg.Settings)) {
		given[strings.ToLower(name)] = true
		if err := settings.Apply(name, cfg.Settings[name]); err != nil {
			return nil, err
		}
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

// start gives up loading when ctx is done.
func start(ctx context.Context, cfg Config, settings config.Values, logLevel *slog.LevelVar) (*Server, error) {
	if err := scripting.CheckLua(); err != nil {
		return nil, err
	}
	if err := resolveDir(&settings); err != nil {
		return nil, err
	}
	s := &Server{
		log:      cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
		logLevel: logLevel,
		started:  time.Now(),
		runID:    replication.NewID(),
		conns:    map[int64]*conn{},
		storage:  storage{fs: cmp.Or[disk.FS](cfg.fs, disk.OS{})},
	}
	s.stopping, s.stop = context.WithCancel(context.Background())
	s.assemble(cfg.Clock, settings.Databases)
	if err := s.prepare(&settings); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	if err := s.listen(cfg.Addr, &settings); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.adopt(&settings)
	s.beginLoad(settings.Dir)
	s.engine.Lock() // a link's goroutine starts at once, and waits for the load
	s.takeRole(settings.Primary)
	s.engine.Unlock()

	s.tasks.Go(s.keepHouse)
	s.acceptOnceWorthwhile()
	defer context.AfterFunc(ctx, s.stop)()
	restored := make(chan error, 1)
	s.tasks.Go(func() { restored <- s.restore() }) // so that a SHUTDOWN meanwhile waits for it
	if err := <-restored; err != nil {
		return nil, errors.Join(err, s.Close())
	}
	for _, listener := range s.listeners {
		s.log.Info("Ready to accept connections", "addr", listener.Addr().String())
	}
	return s, nil
}

// assemble builds the executor with everything that hangs on it.
func (s *Server) assemble(clock func() time.Time, databases int) {
	s.engine = engine.New(engine.Options{
		Databases: databases, Clock: clock, Logger: s.log, Gate: s.gate, Authorize: s.authorize, ReadsAllKeys: readsAllKeys,
	})
	// First, since redis-cli takes the first field of INFO whose name starts as the one it wants.
	s.engine.Observe(engine.Observer{Info: s.describe, StatsReset: func() { s.counters = counters{} }})
	s.users = acl.NewRegistry(s.engine)
	s.txns = txn.New(s.engine, txnHost{})
	s.scripts = scripting.New(s.engine)
	s.scripts.UserOf = userOf

	s.engine.Register("connection", s.connectionCommands())
	s.engine.Register("cluster", clusterCommands())
	s.setUpPubSub()
	s.setUpClients()
	s.engine.Register("server", catalog.Commands(s.engine))

	s.engine.Register("server", s.configCommands())
	s.engine.Register("server", s.aclCommands())
	s.onSwitch(s.loadTLS, tlsSettings()...)
	s.onSwitch(checkMaxClients, "maxclients")
	s.onSwitch(func(settings *config.Values) error { return checkDir(settings.Dir) }, "dir")
	s.onSwitch(s.keepLogInPlace, "dir")
	s.onSwitch(s.claimDir, "dir", "save", "appendonly")

	s.engine.Register("server", s.infoCommands())
	s.engine.Register("server", s.debugCommands())
	s.engine.Register("server", s.shutdownCommand())
	s.engine.Register("server", s.latencyCommands())
	s.setUpSlowlog()
	s.setUpMonitor()

	s.setUpSnapshots()
	s.setUpLog()
	s.setUpReplication()
}

func resolveDir(settings *config.Values) (err error) {
	if settings.Dir, err = filepath.Abs(settings.Dir); err != nil {
		return fmt.Errorf("setting dir: %w", err)
	}
	if err := checkDir(settings.Dir); err != nil {
		return fmt.Errorf("setting dir: %w", err)
	}
	return nil
}

func checkDir(dir string) error {
	info, err := os.Stat(dir)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a directory", dir)
	}
	return err
}

// Addr returns the first address that the server listens on, as host:port.
func (s *Server) Addr() string { return s.listeners[0].Addr().String() }

// Close ends any running script, lets replicas catch up, closes all connections, saves a snapshot
// if there are save points, and returns when the server's goroutines and descriptors are gone. An
// error means that not all the data is on the disk. Later calls only repeat it.
func (s *Server) Close() error {
	s.closeOnce.Do(func() {
		s.stop()
		defer s.endScripts()()
		s.closeListeners()
		s.tasks.Wait()
		s.partFromReplicas()
		for _, t := range slices.Compact([]transport.Transport{s.plain, s.streams}) {
			if t != nil {
				t.Close()
			}
		}
		s.repl.tasks.Wait()
		s.closeErr = s.closeStorage()
		s.unlockDir()
	})
	return s.closeErr
}
