package room

import (
	"math"
	"time"

	"github.com/tandemkv/tandem/engine"
)

// The flags that many commands have in common.
const (
	// Anytime is for a command that needs no data.
	Anytime = engine.Loading | engine.Stale
	// AboutSelf is for one that concerns only its own connection.
	AboutSelf = Anytime | engine.NoScript
	// Admin is for one that operators use.
	Admin = Anytime | engine.Admin | engine.NoScript
	// Handshake is for one that a client may send before it has authenticated, even while a script is busy.
	Handshake = AboutSelf | engine.Fast | engine.NoAuth | engine.AllowBusy
)

// ErrNotInMulti refuses a command that can't be part of a transaction.
const ErrNotInMulti engine.Error = "ERR Command not allowed inside a transaction"

// Timeout reads a timeout in milliseconds.
func Timeout(call *engine.Call, i int) (time.Duration, error) {
	millis, err := call.Int(i)
	if err != nil {
		return 0, engine.Error("ERR timeout is not an integer or out of range")
	} else if millis < 0 {
		return 0, engine.Error("ERR timeout is negative")
	}
	return time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond, nil
}
