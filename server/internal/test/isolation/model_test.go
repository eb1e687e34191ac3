package isolation

import (
	"slices"
	"strconv"

	"github.com/anishathalye/porcupine"
)

const keys = 3

// A step is one command on a key that holds a number.
type step struct {
	verb  string // GET, SET or INCRBY
	key   int
	value int
}

func keyName(key int) string { return "k" + strconv.Itoa(key) }

func (s step) args() []string {
	if s.verb == "GET" {
		return []string{s.verb, keyName(s.key)}
	}
	return []string{s.verb, keyName(s.key), strconv.Itoa(s.value)}
}

// A style is how a request's steps are sent.
type style int

const (
	plain style = iota
	transaction
	script
	// watch has one step, which names the key.
	watch
)

type request struct {
	style style
	steps []step
	// conn numbers the connection, which is what holds a watch. It is below 64.
	conn int
}

type outcome struct {
	// replies has the text of each step's reply, and nothing if EXEC aborted.
	replies []string
	// unknown means that the connection was dropped before the reply came.
	unknown bool
}

// state is the whole server. Its sets of connections have a bit for each.
type state struct {
	values   [keys]int
	watchers [keys]uint64
	broken   uint64
}

// model says that a request happens at one instant, and that EXEC aborts if and
// only if a watched key was written between the WATCH and that instant.
func model() porcupine.Model {
	return porcupine.Model{
		Init: func() any { return state{} },
		Step: func(before, input, output any) (bool, any) {
			after, seen := before.(state), output.(outcome)
			replies := after.serve(input.(request))
			return seen.unknown || slices.Equal(replies, seen.replies), after
		},
	}
}

func (s *state) serve(r request) (replies []string) {
	conn := uint64(1) << r.conn
	switch r.style {
	case watch:
		s.watchers[r.steps[0].key] |= conn
		return []string{"OK"}
	case transaction:
		aborts := s.broken&conn != 0
		s.broken &^= conn
		for key := range s.watchers {
			s.watchers[key] &^= conn
		}
		if aborts {
			return nil
		}
	}
	for _, step := range r.steps {
		replies = append(replies, s.run(step))
	}
	return replies
}

func (s *state) run(step step) (reply string) {
	if step.verb != "GET" {
		s.broken |= s.watchers[step.key]
	}
	switch step.verb {
	case "SET":
		s.values[step.key] = step.value
		return "OK"
	case "INCRBY":
		s.values[step.key] += step.value
	}
	return strconv.Itoa(s.values[step.key])
}
