package engine

import (
	"slices"
	"strconv"

	"github.com/tidwall/redcon"
)

// A Target is a set of places that effects go to.
type Target uint8

// The targets have the values of redis.REPL_AOF and redis.REPL_REPLICA.
const (
	ToLog Target = 1 << iota
	ToReplicas
)

// LongRecord is the length above which a record is its journal's to keep, with the room after it.
const LongRecord = 1 << 20

const (
	multiRecord = "*1\r\n$5\r\nMULTI\r\n"
	execRecord  = "*1\r\n$4\r\nEXEC\r\n"
	// recordSlack is room for what may follow a long command in its record, or in a journal that keeps the record.
	recordSlack = 4 << 10
	// noDB stands for a reader whose selected database is unknown.
	noDB = -1
)

// An effectStream gathers the running unit's effects for one target.
type effectStream struct {
	journal func(record []byte)
	record  []byte
	count   int // commands in record
	first   int // where the first of them starts, after its SELECT
	db      int // what the reader of the stream has selected
}

// Attach sends the effects of each unit to journal as one record: deterministic
// commands in RESP, within MULTI and EXEC if there are several. The journal runs
// with the executor held and must copy the record, unless it is longer than
// LongRecord. The first record after Attach selects its database. A nil journal detaches.
func (e *Engine) Attach(target Target, journal func(record []byte)) {
	for i := range e.streams {
		if target&(1<<i) != 0 {
			e.streams[i].journal, e.streams[i].db = journal, noDB
		}
	}
}

// HasEffects reports whether the running unit has a record for target so far.
func (e *Engine) HasEffects(target Target) bool {
	return target&ToLog != 0 && e.streams[0].count > 0 || target&ToReplicas != 0 && e.streams[1].count > 0
}

// Propagate sends the running command to target as it came. Commands that
// change a key need not ask.
func (c *Call) Propagate(target Target) { c.propagate |= target }

// effect records a deterministic command in place of the running one, such as
// SREM for SPOP. A handler may call it several times.
func (c *Call) effect(args ...[]byte) {
	c.rewritten = true
	c.emit(ToLog|ToReplicas, args)
}

// journaled reports whether anyone takes effects, so that a handler can skip building them.
func (e *Engine) journaled() bool { return e.streams[0].journal != nil || e.streams[1].journal != nil }

func (c *Call) emit(target Target, args [][]byte) {
	c.Session.Effects++
	if c.engine.journaled() {
		c.record(target, args)
	}
}

func (c *Call) record(target Target, args [][]byte) {
	if c.Script != nil {
		target &^= c.Script.Muted
	}
	c.engine.emit(target, c.Session.DB, args)
}

func (e *Engine) emit(target Target, db int, args [][]byte) {
	if e.loading {
		return
	}
	for i := range e.streams {
		if stream := &e.streams[i]; stream.journal != nil && target&(1<<i) != 0 {
			stream.add(db, args)
		}
	}
}

// reserve makes room for a command in one step, where append would take many and copy the record in each.
func (s *effectStream) reserve(args [][]byte) {
	size := 0
	for _, arg := range args {
		size += len("$536870912\r\n\r\n") + len(arg)
	}
	if size > cap(s.record)-len(s.record) {
		s.record = append(make([]byte, 0, 2*len(s.record)+size+recordSlack), s.record...)
	}
}

func (s *effectStream) add(db int, args [][]byte) {
	s.reserve(args)
	if s.count == 1 {
		s.record = slices.Insert(s.record, s.first, []byte(multiRecord)...)
	}
	if db != s.db {
		s.db = db
		s.record = redcon.AppendBulkString(redcon.AppendArray(s.record, 2), "SELECT")
		s.record = redcon.AppendBulkString(s.record, strconv.Itoa(db))
	}
	if s.count == 0 {
		s.first = len(s.record)
	}
	s.count++
	s.record = redcon.AppendArray(s.record, len(args))
	for _, arg := range args {
		s.record = redcon.AppendBulk(s.record, arg)
	}
}

func (e *Engine) flushEffects() {
	for i := range e.streams {
		if e.streams[i].count > 0 {
			if e.Torn() {
				e.streams[i].journal = nil
			}
			e.streams[i].flush()
		}
	}
}

func (s *effectStream) flush() {
	if s.count > 1 {
		s.record = append(s.record, execRecord...)
	}
	if s.journal != nil {
		s.journal(s.record)
	}
	s.record, s.count = s.record[:0], 0
	if cap(s.record) > LongRecord {
		s.record = nil
	}
}
