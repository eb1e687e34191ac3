package servertest

import (
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/redcon"
)

// Do runs a command without a client, to seed or inspect data. An error reply fails the test.
//
// Its writes are real: they break watches and wake blocked clients. Passwords, ACLs, pauses,
// outages and faults don't apply to it, and a blocking command times out at once. SELECT holds for
// later calls. What needs a lasting connection, such as MULTI or SUBSCRIBE, fails the test.
func (s *Server) Do(command ...string) Reply {
	s.t.Helper()
	s.mu.RLock()
	defer s.mu.RUnlock()
	reply, err := s.rig.Do(command...)
	if err != nil {
		s.t.Fatalf("Do %.100q: %v", command, err)
	}
	return Reply{s.t, reply}
}

// A Reply is what Do returns: a string, an integer, a list or nil, as in RESP2. A map is a
// list of names and values in turn. Asking a reply for what it is not fails the test.
type Reply struct {
	t    testing.TB
	resp redcon.RESP
}

// IsNil reports whether the reply is nil, as that of GET is for a missing key.
func (r Reply) IsNil() bool {
	return !r.resp.Exists() || r.resp.Count < 0 || r.resp.Type == redcon.Bulk && r.resp.Data == nil
}

// Text returns a string, or a status such as OK.
func (r Reply) Text() string {
	r.t.Helper()
	if r.IsNil() || r.resp.Type != redcon.Bulk && r.resp.Type != redcon.String {
		r.t.Fatalf("the reply %.200s is not a string", r)
	}
	return r.resp.String()
}

// Int returns an integer, or the one that a string spells.
func (r Reply) Int() int64 {
	r.t.Helper()
	n, err := strconv.ParseInt(r.resp.String(), 10, 64)
	if err != nil || r.resp.Type != redcon.Integer && r.resp.Type != redcon.Bulk {
		r.t.Fatalf("the reply %.200s is not an integer", r)
	}
	return n
}

// List returns the elements of a list.
func (r Reply) List() []Reply {
	r.t.Helper()
	if r.IsNil() || r.resp.Type != redcon.Array {
		r.t.Fatalf("the reply %.200s is not a list", r)
	}
	var list []Reply
	r.resp.ForEach(func(element redcon.RESP) bool {
		list = append(list, Reply{r.t, element})
		return true
	})
	return list
}

// String spells any reply on one line: OK, "text", 7, nil or ["a" 1 nil].
func (r Reply) String() string {
	switch {
	case r.IsNil():
		return "nil"
	case r.resp.Type == redcon.Bulk:
		return strconv.Quote(r.resp.String())
	case r.resp.Type == redcon.Error:
		return "(error) " + r.resp.String() // a script can put one in a list
	case r.resp.Type != redcon.Array:
		return r.resp.String()
	}
	var elements []string
	for _, element := range r.List() {
		elements = append(elements, element.String())
	}
	return "[" + strings.Join(elements, " ") + "]"
}
