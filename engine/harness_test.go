package engine

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/redcon"
)

// A rig is an engine with a clock that stands still, and a record of what it announces.
type rig struct {
	*Engine
	t       testing.TB
	now     time.Time
	session Session
	// records holds one entry per unit, such as "MULTI; SET a 1; SET b 2; EXEC".
	records []string
	// events holds entries such as "set a".
	events []string
}

// rigStart is the Unix millisecond at which a rig's clock starts.
const rigStart = 1_000_000_000_000

func newRig(t testing.TB) *rig {
	r := &rig{t: t, now: time.UnixMilli(rigStart)}
	r.Engine = New(Options{Clock: func() time.Time { return r.now }})
	r.Attach(ToLog, r.journal)
	r.streams[0].db = 0 // spares each test the first SELECT
	r.Observe(Observer{KeyChanged: func(c *Change) { r.events = append(r.events, c.Event+" "+string(c.Key)) }})
	return r
}

func (r *rig) journal(record []byte) {
	var commands []string
	for len(record) > 0 {
		whole, args, _, rest, err := redcon.ReadNextCommand(record, nil)
		require.True(r.t, whole && err == nil, "malformed record %q", record)
		commands, record = append(commands, strings.Trim(fmt.Sprintf("%s", args), "[]")), rest
	}
	r.records = append(r.records, strings.Join(commands, "; "))
}

func (r *rig) advance(d time.Duration) { r.now = r.now.Add(d) }

// do runs a command whose arguments hold no spaces, and returns its reply as words.
func (r *rig) do(line string) string { return r.doAs(&r.session, FromClient, line) }

func (r *rig) doAs(s *Session, origin Origin, line string) string {
	var reply words
	c := Call{Session: s, Reply: &reply, Origin: origin}
	for arg := range strings.FieldsSeq(line) {
		c.Args = append(c.Args, []byte(arg))
	}
	if err := r.Admit(&c); err != nil {
		return "-" + ErrorText(err)
	}
	r.Execute(&c)
	return reply.String()
}

// wantEffects requires that a command, or several parted by "; ", leaves exactly these records.
func (r *rig) wantEffects(lines string, records ...string) {
	r.t.Helper()
	r.replay(lines)
	require.Equal(r.t, records, r.records, lines)
}

// wantEvents requires that a command, or several parted by "; ", announces exactly these events.
func (r *rig) wantEvents(lines string, events ...string) {
	r.t.Helper()
	r.replay(lines)
	require.Equal(r.t, events, r.events, lines)
}

func (r *rig) replay(lines string) {
	r.records, r.events = nil, nil
	for line := range strings.SplitSeq(lines, "; ") {
		r.do(line)
	}
}

// words is a RESP2 sink that spells a reply flatly, such as "*2 a nil" or ":1".
type words []string

func (w *words) String() string       { return strings.Join(*w, " ") }
func (w *words) add(s string)         { *w = append(*w, strings.Clone(s)) }
func (w *words) Resp3() bool          { return false }
func (w *words) OK()                  { w.Status("OK") }
func (w *words) Status(s string)      { w.add("+" + s) }
func (w *words) Error(s string)       { w.add("-" + s) }
func (w *words) Int(n int64)          { w.add(fmt.Sprint(":", n)) }
func (w *words) Flag(set bool)        { w.Int(map[bool]int64{true: 1}[set]) }
func (w *words) Bool(b bool)          { w.Flag(b) }
func (w *words) Double(f float64)     { w.Bulk(AppendDouble(nil, f)) }
func (w *words) BigNumber(s string)   { w.add(s) }
func (w *words) Bulk(b []byte)        { w.add(string(b)) }
func (w *words) BulkString(s string)  { w.add(s) }
func (w *words) Verbatim(_, s string) { w.add(s) }
func (w *words) Null()                { w.add("nil") }
func (w *words) NullArray()           { w.add("nil-array") }
func (w *words) Array(n int)          { w.add(fmt.Sprint("*", n)) }
func (w *words) Set(n int)            { w.Array(n) }
func (w *words) Map(n int)            { w.Array(2 * n) }
func (w *words) Mark() int            { return len(*w) }
func (w *words) Rewind(mark int)      { *w = (*w)[:mark] }
