package compare

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/userscript"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/workload"
)

const usage = `Usage: tandem compare [flags]

Races WATCH loops against Lua scripts with concurrent clients, checks the data
that they leave, and says which won.

What to run
  --workload LIST    zpop, incr, transfer, ratelimit, lock (default: all)
  --strategy LIST    watch, watch-backoff, exec-if, script, native (default),
                     or no-watch, which leaves WATCH out to show what breaks
  --clients LIST     numbers of concurrent clients (default 1,8,64)
  --keys LIST        numbers of keys to spread the load over, such as 1,10,1000;
                     fewer is more contended (default 1)
  --duration TIME    for each row (default: a share of 18s, and 2s at most)
  --rtt TIME         network delay to add to every round trip, such as 1ms
  --addr ADDRESS     host:port, redis://... or rediss://..., of a server or a
                     cluster node (default: an embedded server)
  --failure          instead, show what a failing command leaves in each style

Your own script
  --script FILE      run this Lua script both ways, instead of the workloads
  --function NAME    FILE is a library, and this is the function to run
  --script-key TEXT  the next of its KEYS; repeat for each
                     (default: one for each KEYS[n] in the script)
  --script-plain-key TEXT
                     the same, for an entry that is no key: it gets no prefix
  --script-arg TEXT  the next of its ARGV; repeat for each
  --setup FILE       a script that creates the data before each row
  --check FILE       a script that returns true if a row left the data sound
  --accept EXPR      a Lua expression over reply that is true if a call was
                     accepted (default: any reply but nil, 0 or an error)
  --explain          instead of racing, show one call beside its WATCH loop
  --failure          instead, fail each of its commands after a write, in turn
  --strict           with --failure, exit with an error if there is a finding
  TEXT may hold {key} {client} {seq} {rand:1-100} {now} {hex:00ff} {prefix}.

Output
  --json             print JSON instead of tables
  --html FILE        also write a page with charts
  --svg FILE         also write the first workload's throughput chart

Example: tandem compare --workload zpop --clients 1,8,64 --rtt 1ms
`

// Upper bounds, so that a slip of the finger can't swamp a shared server.
const (
	mostClients = 2000
	mostKeys    = 10_000
	longestRTT  = time.Second
)

type options struct {
	workloads  []race.Workload
	strategies []race.Strategy
	clients    []int
	keys       []int
	duration   time.Duration // zero for the default, which depends on the number of rows
	rtt        time.Duration
	addr       string
	failure    bool

	script  userscript.Config // as far as flags give it
	explain bool
	strict  bool

	json      bool
	html, svg string
}

// parseFlags returns flag.ErrHelp if help was asked for.
func parseFlags(args []string) (*options, error) {
	o := &options{
		workloads:  workload.All(),
		strategies: []race.Strategy{race.Watch, race.WatchBackoff, race.ExecIf, race.Script, race.Native},
		clients:    []int{1, 8, 64},
		keys:       []int{1},
	}
	flags := flag.NewFlagSet("compare", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.BoolVar(&o.json, "json", false, "")
	flags.BoolVar(&o.failure, "failure", false, "")
	flags.BoolVar(&o.explain, "explain", false, "")
	flags.BoolVar(&o.strict, "strict", false, "")
	// The flag package would quote a bad value, which may be a URL with a password.
	var invalid error
	for name, set := range o.setters() {
		flags.Func(name, "", func(value string) error {
			if err := set(value); err != nil {
				invalid = fmt.Errorf("--%s: %w", name, err)
			}
			return invalid
		})
	}
	err := flags.Parse(args)
	switch {
	case invalid != nil:
		return nil, invalid
	case errors.Is(err, flag.ErrHelp):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%s; see tandem compare --help", hideLogin(strings.Replace(err.Error(), ": -", ": --", 1)))
	case flags.NArg() > 0:
		return nil, fmt.Errorf("unexpected argument %q; see tandem compare --help", hideLogin(flags.Arg(0)))
	}
	return o, o.checkCombination(flags)
}

func (o *options) setters() map[string]func(string) error {
	return map[string]func(string) error{
		"workload": func(value string) (err error) {
			o.workloads, err = pick(value, workload.All(), func(w race.Workload) string { return w.Name })
			return err
		},
		"strategy": func(value string) (err error) {
			o.strategies, err = pick(value, race.Strategies(), func(s race.Strategy) string { return string(s) })
			return err
		},
		"clients":          func(value string) (err error) { o.clients, err = parseCounts(value, mostClients); return err },
		"keys":             func(value string) (err error) { o.keys, err = parseCounts(value, mostKeys); return err },
		"duration":         setDuration(&o.duration, time.Millisecond, 24*time.Hour),
		"rtt":              setDuration(&o.rtt, 0, longestRTT),
		"addr":             setText(&o.addr),
		"script":           setText(&o.script.Script),
		"function":         setText(&o.script.Function),
		"accept":           setText(&o.script.Accept),
		"setup":            setText(&o.script.Setup),
		"check":            setText(&o.script.Check),
		"html":             setText(&o.html),
		"svg":              setText(&o.svg),
		"script-key":       o.addKey(false),
		"script-plain-key": o.addKey(true),
		"script-arg":       func(value string) error { o.script.Args = append(o.script.Args, value); return nil },
	}
}

func (o *options) addKey(plain bool) func(string) error {
	return func(text string) error {
		o.script.Keys = append(o.script.Keys, userscript.Key{Text: text, Plain: plain})
		return nil
	}
}

// checkCombination refuses a flag that would have no effect. Those of a race may stay
// with --explain, so that it can be added to a command line.
func (o *options) checkCombination(flags *flag.FlagSet) (err error) {
	scripted := o.script.Script != ""
	flags.Visit(func(f *flag.Flag) {
		among := func(names ...string) bool { return slices.Contains(names, f.Name) }
		forScript := among("function", "script-key", "script-plain-key", "script-arg", "setup", "check", "accept")
		switch {
		case !scripted && (forScript || among("explain", "strict")):
			err = fmt.Errorf("--%s needs --script", f.Name)
		case o.failure && !among("failure", "addr", "script", "strict") && !forScript && (!scripted || !among("json")):
			err = fmt.Errorf("--%s doesn't go with --failure", f.Name)
		case !o.failure && among("strict"):
			err = errors.New("--strict needs --failure")
		case scripted && among("workload"):
			err = errors.New("--workload doesn't go with --script")
		case o.explain && among("json", "html", "svg"):
			err = fmt.Errorf("--%s doesn't go with --explain", f.Name)
		}
	})
	return err
}

// pick returns the choices that a comma-separated list names, each once.
func pick[T any](list string, choices []T, nameOf func(T) string) ([]T, error) {
	var names []string
	for _, choice := range choices {
		names = append(names, nameOf(choice))
	}
	var picked []T
	seen := make([]bool, len(choices))
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, strings.ToLower(strings.TrimSpace(name)))
		if i < 0 {
			return nil, fmt.Errorf("%q is not one of %s", hideLogin(name), strings.Join(names, ", "))
		}
		if !seen[i] {
			seen[i], picked = true, append(picked, choices[i])
		}
	}
	return picked, nil
}

func parseCounts(list string, most int) ([]int, error) {
	var counts []int
	for text := range strings.SplitSeq(list, ",") {
		n, err := parseCount(text, most)
		if err != nil {
			return nil, err
		}
		counts = append(counts, n)
	}
	slices.Sort(counts)
	return slices.Compact(counts), nil
}

func parseCount(text string, most int) (int, error) {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || n < 1 || n > most {
		return 0, fmt.Errorf("%q is not a whole number from 1 to %d", hideLogin(text), most)
	}
	return n, nil
}

func setDuration(d *time.Duration, least, most time.Duration) func(string) error {
	return func(text string) (err error) {
		if *d, err = time.ParseDuration(text); err != nil {
			return fmt.Errorf("%q is not a time with a unit, such as 1ms or 2s", hideLogin(text))
		}
		if *d < least || *d > most {
			return fmt.Errorf("%s is not between %s and %s", text, least, most)
		}
		return nil
	}
}

func setText(s *string) func(string) error {
	return func(text string) error {
		if text == "" || strings.HasPrefix(text, "--") {
			return errors.New("needs a value")
		}
		*s = text
		return nil
	}
}

// hideLogin blanks the user and password of an address typed in the wrong place.
func hideLogin(text string) string {
	return regexp.MustCompile(`(?s)^(.*?://)?.*@`).ReplaceAllString(text, "${1}***@")
}
