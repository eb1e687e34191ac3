// Package migration is the room for MIGRATE, which moves keys to another server.
//
// A key is deleted here only after the target has answered OK to its RESTORE, so a failure can
// leave it on both servers but never on neither. The executor is held throughout, as in Redis:
// no client sees a key on its way.
package migration

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"sync"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
)

// A batch is the RESTOREs that are sent before their replies are read. Its limits bound the
// memory for payloads, and keep the replies within what the sockets hold.
const batchKeys, batchBytes = 256, 1 << 20

// A Manager runs MIGRATE. It needs the executor.
type Manager struct {
	room.Env
	// idle are the connections that await another call, the longest unused first.
	idle []*target
	// tasks are the goroutines that close them.
	tasks sync.WaitGroup
}

// New adds MIGRATE to the engine.
func New(env room.Env) *Manager {
	m := &Manager{Env: env}
	m.Engine.Register("generic", []engine.Command{{
		Name: "migrate", Arity: -6, Flags: engine.Write, Keys: keySpecs(), Categories: []string{"dangerous"}, Run: m.migrate,
		Syntax:  "host port key destination-db timeout [COPY] [REPLACE] [AUTH password|AUTH2 username password] [KEYS key [key ...]]",
		Summary: "Moves keys to another server, while all clients wait.",
	}})
	m.Engine.Observe(engine.Observer{Info: func(section string, info *engine.Info) {
		if section == "stats" {
			info.Int("migrate_cached_sockets", int64(len(m.idle)))
		}
	}})
	m.OnSwitch(func(*config.Values) error {
		for len(m.idle) > 0 {
			m.closeOldest() // it was made under the old rules
		}
		return nil
	}, append(access.TLSSettings(), "tls-cluster", "tls-replication", "tls-client-cert-file", "tls-client-key-file")...)
	return m
}

func (m *Manager) migrate(call *engine.Call) error {
	o, err := parseOrder(call)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(o.keys, func(key []byte) bool {
		stored, expired := m.Engine.Peek(call.Session.DB, key)
		return stored && !expired
	}) {
		call.Reply.Status("NOKEY")
		return nil
	}
	t, err := m.open(o)
	if err != nil {
		return err
	}
	taken, err := transfer(call, o, t)
	m.release(t)
	if !o.copy {
		call.Delete(taken)
	}
	if err != nil {
		return err
	}
	call.Reply.OK()
	return nil
}

// transfer returns the keys that the target has acknowledged, and the first error. A key that is refused doesn't stop the others.
func transfer(call *engine.Call, o order, t *target) (taken [][]byte, first error) {
	for rest := o.keys; len(rest) > 0 && t.failure == nil; {
		var batch [][]byte
		for ; len(rest) > 0 && len(batch) < batchKeys && len(t.out) < batchBytes; rest = rest[1:] {
			if payload, ttl := call.Export(rest[0]); payload != nil {
				request := [][]byte{[]byte("RESTORE"), rest[0], strconv.AppendInt(nil, ttl, 10), payload}
				if o.replace {
					request = append(request, []byte("REPLACE"))
				}
				t.queue(request...)
				batch = append(batch, rest[0])
			}
		}
		for _, key := range batch {
			err := t.outcome()
			if first = cmp.Or(first, err); err == nil {
				taken = append(taken, key)
			}
		}
	}
	return taken, first
}

// greet logs in and selects the database. Both must have succeeded before
// any key is sent, or it would arrive as another user's, or in another database.
func greet(o order, t *target) error {
	t.timeout = o.timeout
	if o.auth != nil {
		t.queue(slices.Concat([][]byte{[]byte("AUTH")}, o.auth)...)
	}
	t.queue([]byte("SELECT"), strconv.AppendInt(nil, o.db, 10))
	if o.auth != nil {
		err := t.outcome()
		if refused, ok := errors.AsType[refusal](err); ok {
			return refused.withoutPassword()
		} else if err != nil {
			return err
		}
	}
	return t.outcome()
}
