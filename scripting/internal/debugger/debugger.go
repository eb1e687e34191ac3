// Package debugger is the Lua side of the debugger that `redis-cli --ldb` talks to: where a
// script stops, the commands at a stop, and the lines that they print.
//
// A script is instrumented as it is compiled, so the interpreter has no part in this, and
// other scripts pay nothing. The package knows neither connections nor data.
package debugger

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/bridge"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const (
	defaultMaxLen = 256
	// maxOutput bounds what is printed between two commands, where each line counts lineCost more than its text.
	maxOutput = 16 << 20
	lineCost  = 16
)

// A Session debugs one run of one script.
type Session struct {
	// ask sends the output and waits for the user's next command. It gives nil once the user has gone.
	ask   func(output []string) (command []string)
	lines []string
	// ofFunction makes `print` look at upvalues, since a library's variables are in no frame.
	ofFunction bool

	// attentive is set while the script may stop.
	attentive bool
	// These are the reasons to stop.
	stepping, requested, overdue bool
	breakpoints                  []int
	line                         int

	output   []string
	printed  int
	maxLen   int
	hintSent bool
}

// New returns a session that lists the given source. No point stops before Begin.
func New(source string, ask func(output []string) (command []string)) *Session {
	s := &Session{ask: ask, maxLen: defaultMaxLen}
	if source = strings.TrimRight(source, "\r\n"); source != "" {
		s.lines = strings.Split(source, "\n")
	}
	return s
}

// Begin makes the next line stop.
func (s *Session) Begin(function bool) { s.attentive, s.stepping, s.ofFunction = true, true, function }

// Interrupt stops a script that has run for too long, as soon as it can be stopped.
func (s *Session) Interrupt() { s.overdue = true }

// Equip adds the debugger's functions to the table `redis`, and has the errors of the others printed.
func (s *Session) Equip(l *lua.LState, api *lua.LTable) {
	for _, name := range []string{"log", "sha1hex", "setresp", "set_repl", "acl_check_cmd", "error_reply", "status_reply"} {
		run := luart.GetString(api, name).(*lua.LFunction).GFunction
		luart.SetString(l, api, name, l.NewFunction(func(l *lua.LState) (results int) {
			if thrown := luart.Catch(l, func() { results = run(l) }); thrown != nil {
				s.noteError(thrown.Value)
				luart.Throw(thrown.Value)
			}
			if name == "error_reply" && s.stepping && l.GetTop() == 2 && l.Get(1).Type() == lua.LTString {
				s.print("<error> -" + strings.TrimPrefix(luart.CString(l.Get(1).String()), "-"))
			} else if results > 0 {
				s.noteError(l.Get(-1))
			}
			return results
		}))
	}
	luart.SetString(l, api, "debug", l.NewFunction(s.debug))
	luart.SetString(l, api, "breakpoint", l.NewFunction(func(l *lua.LState) int {
		s.requested = true
		return luart.Return(l, lua.LTrue)
	}))
}

func (s *Session) noteError(v lua.LValue) {
	if text, _, ok := bridge.ErrorResult(v); ok {
		s.Refused(text)
	}
}

// debug is redis.debug.
func (s *Session) debug(l *lua.LState) int {
	out := text{limit: maxOutput - s.printed}
	out.add("<debug> line " + strconv.Itoa(s.line) + ": ")
	for i, v := range luart.Args(l) {
		if i > 0 {
			out.add(", ")
		}
		out.value(l, v, 0)
	}
	s.print(out.String())
	return 0
}

// Issued prints a command that the script is about to run, if the user is stepping.
func (s *Session) Issued(args [][]byte) {
	const shown = 10
	if !s.stepping {
		return
	}
	out := text{limit: maxOutput}
	out.add("<redis>")
	for _, arg := range args[:min(len(args), shown)] {
		out.add(" " + string(arg[:min(len(arg), maxOutput)]))
	}
	if len(args) > shown {
		out.add(fmt.Sprintf(" ... (%d more)", len(args)-shown-1)) // one too few, as Redis counts
	}
	s.print(out.String())
}

// Refused prints why a command or a function of `redis` didn't run, if the user is stepping.
func (s *Session) Refused(reply string) {
	if !s.stepping {
		return
	}
	if message, generic := strings.CutPrefix(reply, "ERR "); generic {
		s.print("<error> " + message)
	} else {
		s.print("<error> -" + reply)
	}
}

// Replied prints a command's reply, if the user is stepping.
func (s *Session) Replied(r *Reply) {
	if !s.stepping {
		return
	}
	for _, t := range r.tokens {
		if t.kind == errorToken {
			s.print("<error> -" + t.text)
		}
	}
	s.printTrimmed("<reply> ", func(out *text) { r.describe(out, r.tokens) })
}

// Remark prints a hint.
func (s *Session) Remark(hint string) { s.print("<hint> " + hint) }

// End returns the last of the output.
func (s *Session) End() []string { return append(s.flush(), "<endsession>") }

func (s *Session) flush() []string {
	output := s.output
	s.output, s.printed = nil, 0
	return output
}

func (s *Session) print(line string) {
	if s.printed >= maxOutput {
		return
	}
	line = line[:min(len(line), maxOutput-s.printed)]
	s.output = append(s.output, line)
	if s.printed += len(line) + lineCost; s.printed >= maxOutput {
		s.output = append(s.output, fmt.Sprintf("<hint> The output has reached %d MiB, and the rest is left out.", maxOutput>>20))
	}
}

// printTrimmed keeps to maxlen.
func (s *Session) printTrimmed(prefix string, write func(*text)) {
	out := text{limit: maxOutput}
	if s.maxLen > 0 {
		out.limit = min(s.maxLen, maxOutput)
	}
	out.add(prefix)
	if write(&out); !out.full() {
		s.print(out.String())
		return
	}
	s.print(out.String()[:out.limit] + " ...")
	if !s.hintSent {
		s.hintSent = true
		s.Remark("The above reply was trimmed. Use 'maxlen 0' to disable trimming.")
	}
}

// reach runs at each point.
func (s *Session) reach(l *lua.LState, p *point) {
	f := caller(l)
	previous := f.point()
	if p.kind == jumpPoint && previous != nil && previous.kind == breakPoint {
		return
	}
	*f.marker() = p
	if !s.attentive || p.kind == loopPoint || p.kind == breakPoint || previous != nil && previous.line == p.line && !s.overdue {
		return
	}
	s.line = p.line
	switch {
	case s.requested:
		s.stop(l, "redis.breakpoint() called")
	case slices.Contains(s.breakpoints, p.line):
		s.stop(l, "break point")
	case s.stepping:
		s.stop(l, "step over")
	case s.overdue:
		s.stop(l, "timeout reached, infinite loop?")
	}
}

// stop takes commands until one lets the script go on. Once the user has gone, it runs to its end.
func (s *Session) stop(l *lua.LState, reason string) {
	s.attentive, s.stepping, s.requested = false, false, false
	s.output = append(s.output, fmt.Sprintf("* Stopped at %d, stop reason = %s", s.line, reason), s.sourceLine(s.line))
	for {
		command := s.ask(s.flush())
		if s.overdue = false; command == nil {
			return
		}
		if s.attentive = s.obey(l, command); s.attentive {
			return
		}
	}
}
