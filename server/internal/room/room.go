// Package room is what the server's rooms share: their surroundings, and the flags, arguments
// and replies of their commands. A room is a package that owns the state of one concern.
//
// Nothing here has state of its own, so no room can reach another through it.
package room

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
)

// ErrStopped ends long work when the server closes.
var ErrStopped = errors.New("the server is closing")

// An Env is what a server gives each of its rooms.
type Env struct {
	Engine *engine.Engine
	Logger *slog.Logger
	// Stopping is done once the server should close.
	Stopping context.Context
	// Settings returns those in force, which nobody may edit. It needs no executor.
	Settings func() *config.Values
	// OnSwitch has CONFIG SET call apply, once it has adopted the new settings and with the executor
	// held, when it is given any of the named ones, even with the value they have. An apply that
	// fails must leave things as they were. The old settings are then adopted again, and
	// the switches that had succeeded are applied to them. It is not called at the start.
	OnSwitch func(apply func(*config.Values) error, names ...string)
}

// Sleep waits, and returns false at once when ctx is done.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
