package rehearsal

import (
	"time"

	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/engine"
)

// A stage is the private engine. Its clock stands still during a run, as a unit's does.
type stage struct {
	engine  *engine.Engine
	now     time.Time
	session engine.Session
	out     sink
}

func newStage() *stage {
	s := &stage{}
	s.engine = engine.New(engine.Options{Databases: 1, Clock: func() time.Time { return s.now }})
	s.engine.Lock() // for good, since it has one user
	return s
}

func (s *stage) lookup(args []string) *engine.Command {
	return s.engine.Lookup(asBytes(args[:min(len(args), 2)]))
}

func (s *stage) run(args ...string) Reply {
	s.out = nil
	c := engine.Call{Args: asBytes(args), Session: &s.session, Reply: &s.out}
	if err := s.engine.Admit(&c); err != nil {
		return Failure(engine.ErrorText(err))
	}
	s.engine.Execute(&c)
	return Reply(s.out)
}

func asBytes(texts []string) [][]byte {
	items := make([][]byte, len(texts))
	for i, text := range texts {
		items[i] = []byte(text)
	}
	return items
}

// A sink is an engine.Sink that writes RESP2.
type sink []byte

func (s *sink) Resp3() bool             { return false }
func (s *sink) OK()                     { s.Status("OK") }
func (s *sink) Status(text string)      { *s = redcon.AppendString(*s, text) }
func (s *sink) Error(text string)       { *s = redcon.AppendError(*s, text) }
func (s *sink) Int(n int64)             { *s = redcon.AppendInt(*s, n) }
func (s *sink) Bool(b bool)             { s.Flag(b) }
func (s *sink) Double(f float64)        { s.Bulk(engine.AppendDouble(nil, f)) }
func (s *sink) BigNumber(digits string) { s.BulkString(digits) }
func (s *sink) Bulk(b []byte)           { *s = redcon.AppendBulk(*s, b) }
func (s *sink) BulkString(text string)  { *s = redcon.AppendBulkString(*s, text) }
func (s *sink) Verbatim(_, text string) { s.BulkString(text) }
func (s *sink) Null()                   { *s = append(*s, null...) }
func (s *sink) NullArray()              { s.Array(-1) }
func (s *sink) Array(n int)             { *s = redcon.AppendArray(*s, n) }
func (s *sink) Set(n int)               { s.Array(n) }
func (s *sink) Map(n int)               { s.Array(2 * n) }
func (s *sink) Mark() int               { return len(*s) }
func (s *sink) Rewind(mark int)         { *s = (*s)[:mark] }

func (s *sink) Flag(set bool) {
	if set {
		s.Int(1)
	} else {
		s.Int(0)
	}
}
