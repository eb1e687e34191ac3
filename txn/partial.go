package txn

import (
	"bytes"
	"errors"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
)

const (
	keptPartials = 128
	// keptKeys is how many of a unit's written keys a report lists.
	keptKeys = 16
)

// A partial is a transaction or a script that both wrote and failed.
type partial struct {
	at time.Time
	by client
	// position is the failing command's in its transaction, or 0 for a lone script.
	position int
	script   string
	line     int
	command  string
	failure  string
	keys     []dbKey
	moreKeys bool
}

// A partialLog keeps the newest partials. Since a unit may fail at any moment, it
// notes the writes of every transaction and script, in buffers that it reuses.
type partialLog struct {
	newest []partial // oldest first

	// The rest is about the running unit.
	wrote    bool
	written  [keptKeys]writtenKey
	count    int
	overflow bool
	failed   *partial
}

type writtenKey struct {
	db  int
	key []byte
}

func (log *partialLog) noteWrite(change *engine.Change) {
	if change.Call == nil || change.Call.Origin == engine.FromClient {
		return
	}
	switch change.Cause {
	case engine.CauseWrite:
		log.wrote = true
		log.noteKey(change.DB, change.Key[:min(len(change.Key), keptText)])
	case engine.CauseFlush, engine.CauseSwap:
		log.wrote = true
	}
}

func (log *partialLog) noteKey(db int, key []byte) {
	if log.overflow {
		return
	}
	for i := range log.count {
		if log.written[i].db == db && bytes.Equal(log.written[i].key, key) {
			return
		}
	}
	if log.overflow = log.count == keptKeys; !log.overflow {
		slot := &log.written[log.count]
		slot.db, slot.key = db, append(slot.key[:0], key...)
		log.count++
	}
}

// commandFailed notes a unit's first failure. An error that a script catches is no failure.
func (m *Manager) commandFailed(c *engine.Call) {
	if c.Origin == engine.FromScript || m.partials.failed != nil {
		return
	}
	inScript, isScript := errors.AsType[*engine.ScriptError](c.Err)
	if !isScript && c.Origin != engine.FromExec {
		return
	}
	p := &partial{by: clientOf(c.Session), position: m.position, command: c.Command.Name, failure: clipped(engine.ErrorText(c.Err))}
	if c.Command.Flags&(engine.Admin|engine.NoAuth) != 0 {
		p.failure, _, _ = strings.Cut(p.failure, " ") // the rest may quote a misplaced password
	}
	if isScript {
		p.script, p.line, p.command = clipped(inScript.Script), inScript.Line, clipped(inScript.Command)
	}
	m.partials.failed = p
}

func (m *Manager) unitEnded() {
	log := &m.partials
	if p := log.failed; p != nil && log.wrote {
		p.at, p.moreKeys = m.engine.Now(), log.overflow
		for _, written := range log.written[:log.count] {
			p.keys = append(p.keys, dbKey{written.db, string(written.key)})
		}
		if len(log.newest) == keptPartials {
			log.newest[0], log.newest = partial{}, log.newest[1:]
		}
		log.newest = append(log.newest, *p)
		m.totals.partial++
	}
	log.wrote, log.count, log.overflow, log.failed = false, 0, false, nil
}
