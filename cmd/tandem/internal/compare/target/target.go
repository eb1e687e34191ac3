// Package target reaches the server that a comparison runs on. A password goes
// to that server and nowhere else: no name or error from here contains one.
package target

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"
)

const (
	dialTimeout  = 5 * time.Second
	replyTimeout = 10 * time.Second
)

// go-redis logs each failed dial through a process-wide logger, which would
// repeat on stderr what the returned error says.
func init() { logging.Disable() }

// Target is where a server listens and how to log in to it.
type Target struct {
	options redis.Options
}

// Parse reads host:port or a redis:// or rediss:// URL. The password is used
// if the address has none of its own.
func Parse(addr, password string) (*Target, error) {
	options, err := parseAddress(addr)
	if err != nil {
		return nil, err
	}
	if options.Password == "" {
		options.Password = password
	}
	return &Target{options: redis.Options{
		Addr:      options.Addr,
		Username:  options.Username,
		Password:  options.Password,
		DB:        options.DB,
		TLSConfig: options.TLSConfig,

		Protocol:         2,
		PoolSize:         1,
		PipelinePoolSize: -1, // or pipelines would get a second connection
		MaxRetries:       -1, // a write sent twice would break an invariant, and the strategy would be blamed
		DialerRetries:    1,
		DialTimeout:      dialTimeout,
		ReadTimeout:      replyTimeout,
		WriteTimeout:     replyTimeout,
		DisableIdentity:  true,
	}}, nil
}

// parseAddress never passes on a parser's error, since those quote their input.
func parseAddress(addr string) (*redis.Options, error) {
	if !strings.Contains(addr, "://") {
		_, port, err := net.SplitHostPort(addr)
		if _, notPort := strconv.ParseUint(port, 10, 16); err != nil || notPort != nil || strings.Contains(addr, "@") {
			return nil, errors.New("want host:port, or a redis:// or rediss:// URL")
		}
		return &redis.Options{Addr: addr}, nil
	}
	malformed := errors.New("want redis[s]://[user:password@]host[:port][/db], with the password percent-encoded")
	u, err := url.Parse(addr)
	// A bare / ? or # in a password ends the host early, and its start is taken for one.
	if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
		return nil, malformed
	}
	// redis-cli reads a lone word before the @ as the password.
	if _, set := u.User.Password(); u.User != nil && !set {
		u.User = url.UserPassword("", u.User.Username())
	}
	options, err := redis.ParseURL(u.String())
	if err != nil || options.Network != "tcp" {
		return nil, malformed
	}
	return options, nil
}

// String returns the server's host and port.
func (t *Target) String() string { return t.options.Addr }

// Connect returns a client with one connection, which is already open.
func (t *Target) Connect(ctx context.Context, hooks ...redis.Hook) (*redis.Client, error) {
	options := t.options
	options.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	rdb := redis.NewClient(&options)
	for _, hook := range hooks {
		rdb.AddHook(hook)
	}
	if err := rdb.Ping(ctx).Err(); err != nil {
		rdb.Close()
		return nil, t.explainLogin(err)
	}
	return rdb, nil
}

// Explain puts a broken connection into plain words. Any other error, or nil, passes.
func (t *Target) Explain(err error) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("%s gave no reply for %s", t, replyTimeout)
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return fmt.Errorf("%s closed the connection", t)
	}
	return err
}

func (t *Target) explainLogin(err error) error {
	text := err.Error()
	var network *net.OpError
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case errors.As(err, &network) && network.Op == "dial":
		return fmt.Errorf("cannot reach %s: %w", t, network.Err)
	case strings.Contains(text, "NOAUTH") && t.options.Password == "":
		return fmt.Errorf("%s wants a password: use redis://:PASSWORD@%[1]s or set REDISCLI_AUTH", t)
	case strings.Contains(text, "WRONGPASS"), strings.Contains(text, "invalid password"):
		return fmt.Errorf("%s refused the user name or password", t)
	}
	if plain := t.Explain(err); !errors.Is(plain, err) {
		return fmt.Errorf("%w (check the port, and whether it wants redis:// or rediss://)", plain)
	}
	// A server that doesn't know AUTH repeats its arguments.
	if t.options.Password != "" {
		text = strings.ReplaceAll(text, t.options.Password, "***")
	}
	return fmt.Errorf("cannot use %s: %s", t, text)
}

// Product returns the name and version that a server gives in INFO.
func Product(ctx context.Context, rdb *redis.Client) string {
	// INFO may be denied or missing, and the comparison doesn't depend on it.
	server := rdb.InfoMap(ctx, "server").Val()["Server"]
	// Compatible servers also give the Redis version that they stand in for.
	for _, name := range []string{"Tandem", "Valkey", "Dragonfly", "Redis"} {
		if version := server[strings.ToLower(name)+"_version"]; version != "" {
			return name + " " + version
		}
	}
	return "a Redis-compatible server"
}
