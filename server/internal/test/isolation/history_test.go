package isolation

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const (
	clients, requestsEach = 5, 40
	// dropsEach bounds the requests of unknown outcome, each of which can double the search.
	dropsEach = 2
)

// stepper is the script that runs the steps in its arguments, each a command line.
const stepper = `local replies = {}
for i, line in ipairs(ARGV) do
  local words = {}
  for word in line:gmatch('%S+') do words[#words+1] = word end
  replies[i] = redis.call(unpack(words))
end
return replies`

// A recorder gathers the history of concurrent clients.
type recorder struct {
	addr         string
	clock, conns atomic.Int64
}

// record empties the keys, and returns what some concurrent clients then asked and saw.
func record(t *testing.T, addr string, seed uint64) (history []porcupine.Operation) {
	c := testkit.Dial(t, addr)
	for key := range keys {
		c.Want("SET "+keyName(key)+" 0", "+OK")
	}
	r := &recorder{addr: addr}
	var all [clients]client
	var failures [clients]error
	var running sync.WaitGroup
	for i := range all {
		all[i] = client{recorder: r, id: i, random: rand.New(rand.NewPCG(seed, uint64(i)))}
		running.Go(func() { failures[i] = all[i].work() })
	}
	running.Wait()
	require.NoError(t, errors.Join(failures[:]...))
	for _, c := range all {
		history = append(history, c.history...)
	}
	return history
}

type client struct {
	*recorder
	id      int
	random  *rand.Rand
	history []porcupine.Operation

	link  *testkit.Link
	conn  int
	drops int
}

func (c *client) connect() (err error) {
	c.conn = int(c.conns.Add(1))
	c.link, err = testkit.Connect(c.addr)
	return err
}

func (c *client) work() error {
	if err := c.connect(); err != nil {
		return err
	}
	for range requestsEach {
		send, r := c.ask, c.invent()
		if c.drops < dropsEach && c.random.IntN(requestsEach/dropsEach) == 0 {
			send = c.drop
		}
		if err := send(r); err != nil {
			return err
		}
	}
	return c.link.Close()
}

func (c *client) invent() request {
	r := request{style: style(c.random.IntN(4)), conn: c.conn}
	steps := 1
	if r.style == transaction || r.style == script {
		steps = 2 + c.random.IntN(3)
	}
	for range steps {
		verb := []string{"GET", "GET", "SET", "INCRBY"}[c.random.IntN(4)]
		r.steps = append(r.steps, step{verb, c.random.IntN(keys), 1 + c.random.IntN(1e6)})
	}
	return r
}

// commands returns what is sent for a request.
func (r request) commands() (commands [][]string) {
	switch r.style {
	case watch:
		return [][]string{{"WATCH", keyName(r.steps[0].key)}}
	case script:
		eval := []string{"EVAL", stepper, "0"}
		for _, step := range r.steps {
			eval = append(eval, strings.Join(step.args(), " "))
		}
		return [][]string{eval}
	case transaction:
		commands = append(commands, []string{"MULTI"})
		for _, step := range r.steps {
			commands = append(commands, step.args())
		}
		return append(commands, []string{"EXEC"})
	}
	return [][]string{r.steps[0].args()}
}

// ask sends a request, as a pipeline or command by command, and notes its outcome.
func (c *client) ask(r request) error {
	commands := r.commands()
	for ; len(commands) > 1 && c.random.IntN(2) == 0; commands = commands[1:] {
		if _, err := c.link.Do(commands[0]); err != nil {
			return err
		}
	}
	sent := c.clock.Add(1)
	reply, err := c.link.Do(commands...)
	if err != nil {
		return err
	} else if reply.Kind == '-' {
		return fmt.Errorf("%v: %s", commands, reply)
	}
	var seen outcome
	if reply.Kind != '*' {
		seen.replies = []string{reply.Text}
	}
	for _, element := range reply.Elems {
		seen.replies = append(seen.replies, element.Text)
	}
	c.history = append(c.history, porcupine.Operation{ClientId: c.id, Input: r, Call: sent, Output: seen, Return: c.clock.Add(1)})
	return nil
}

// drop hangs up on a request. If all of it was sent, it may happen at any later time or
// never. If not, it stays out of the history, so any trace of it makes the check fail.
func (c *client) drop(r request) error {
	c.drops++
	bytes := testkit.Pipeline(r.commands()...)
	if c.random.IntN(2) == 0 {
		bytes = bytes[:len(bytes)-1-c.random.IntN(min(len(bytes), 30))]
	} else {
		c.history = append(c.history, porcupine.Operation{
			ClientId: c.id, Input: r, Call: c.clock.Add(1), Output: outcome{unknown: true}, Return: math.MaxInt64,
		})
	}
	return errors.Join(c.link.Write(bytes), c.link.Close(), c.connect())
}
