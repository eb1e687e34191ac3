package debugger

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/bridge"
	"github.com/tandemkv/tandem/scripting/internal/compile"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const (
	maxBreakpoints = 64
	leastMaxLen    = 60
	listContext    = 5
)

const help = `Redis Lua debugger help:
[h]elp               List these commands.
[s]tep               Go on to the next line, also into a function.
[n]ext               The same as step.
[c]ontinue           Go on to a breakpoint, or to the end.
[l]ist [line] [ctx]  Show ctx lines (5) on each side of a line (0, the current one).
[w]hole              Show all of the source.
[p]rint              Show the locals of the current function.
[p]rint <var>        Show a local of this function or a caller, or KEYS or ARGV.
[b]reak              List the breakpoints.
[b]reak <line>...    Set breakpoints. -<line> removes one, and 0 removes all.
[t]race              Show the calls that have led here.
[e]val <code>        Run Lua, which doesn't see the script's locals.
[r]edis <cmd>        Run a command, as the script would.
[m]axlen [len]       Cut values and replies at len bytes. 0 means never.
[a]bort              End the script. In sync mode its writes stay.

A script can call:
redis.debug(...)     Print values here.
redis.breakpoint()   Stop at the next line.`

var errAborted = errors.New("script aborted for user request")

// obey carries out a command, and reports whether the script is to go on.
func (s *Session) obey(l *lua.LState, command []string) (resume bool) {
	name, args := strings.ToLower(command[0]), command[1:]
	is := func(long string) bool { return name == long || name == long[:1] }
	switch {
	case is("step"), is("next"):
		s.stepping = true
		return true
	case is("continue"):
		return true
	case is("abort"):
		luart.Abort(errAborted)
	case is("help"):
		s.output = strings.Split(help, "\n")
	case is("list"):
		s.listCommand(args)
	case is("whole"):
		s.list(1, len(s.lines))
	case is("print") && len(args) == 1:
		s.printVariable(l, args[0])
	case is("print"):
		s.printLocals(l)
	case is("break"):
		s.breakCommand(args)
	case is("trace"):
		s.trace(l)
	case is("maxlen"):
		s.maxLenCommand(args)
	case is("eval"):
		s.eval(l, strings.Join(args, " "))
	case is("redis") && len(args) > 0:
		s.redis(l, args)
	default:
		s.print("<error> Unknown Redis Lua debugger command or wrong number of arguments.")
	}
	return false
}

// leadingInt reads the number that text starts with, or gives 0.
func leadingInt(text string) int {
	var n int32
	_, _ = fmt.Sscanf(text, "%d", &n)
	return int(n)
}

func (s *Session) sourceLine(n int) string {
	prefix, source := []byte("   "), "<out of range source code line>"
	if n == s.line {
		copy(prefix, "->")
	}
	if slices.Contains(s.breakpoints, n) {
		prefix[2] = '#'
	}
	if 1 <= n && n <= len(s.lines) {
		source = luart.CString(s.lines[n-1])
	}
	return fmt.Sprintf("%s%-3d %s", prefix, n, source)
}

func (s *Session) list(around, context int) {
	for n := max(around-context, 1); n <= min(around+context, len(s.lines)); n++ {
		s.print(s.sourceLine(n))
	}
}

func (s *Session) listCommand(args []string) {
	around, context := s.line, listContext
	if len(args) > 0 && leadingInt(args[0]) > 0 {
		around = leadingInt(args[0])
	}
	if len(args) > 1 {
		context = leadingInt(args[1])
	}
	s.list(around, context)
}

func (s *Session) printValue(l *lua.LState, prefix string, v lua.LValue) {
	s.printTrimmed(prefix, func(out *text) { out.value(l, v, 0) })
}

func (s *Session) printLocals(l *lua.LState) {
	locals := caller(l).locals()
	for _, v := range locals {
		s.printValue(l, "<value> "+v.name+" = ", v.value)
	}
	if len(locals) == 0 {
		s.print("No local variables in the current context.")
	}
}

func (s *Session) printVariable(l *lua.LState, name string) {
	for f := range frames(l) {
		variables := f.locals()
		if s.ofFunction {
			variables = append(variables, f.upvalues()...)
		}
		if i := slices.IndexFunc(variables, func(v variable) bool { return v.name == name }); i >= 0 {
			s.printValue(l, "<value> ", variables[i].value)
			return
		}
	}
	if !s.ofFunction && (name == "KEYS" || name == "ARGV") {
		s.printValue(l, "<value> ", luart.GetString(l.G.Global, name))
	} else {
		s.print("No such variable.")
	}
}

func (s *Session) trace(l *lua.LState) {
	word := "In"
	for f := range frames(l) {
		name := f.name()
		if name == "" {
			name = "top level"
		}
		s.print(word + " " + name + ":")
		s.print(s.sourceLine(f.line()))
		word = "From"
	}
}

func (s *Session) breakCommand(args []string) {
	switch {
	case len(args) > 0:
		for _, arg := range args {
			s.changeBreakpoint(arg)
		}
	case len(s.breakpoints) == 0:
		s.print("No breakpoints set. Use 'b <line>' to add one.")
	default:
		s.print(strconv.Itoa(len(s.breakpoints)) + " breakpoints set:")
		for _, line := range s.breakpoints {
			s.print(s.sourceLine(line))
		}
	}
}

func (s *Session) changeBreakpoint(arg string) {
	line, err := strconv.Atoi(arg)
	i := slices.Index(s.breakpoints, max(line, -line))
	switch {
	case err != nil || strconv.Itoa(line) != arg:
		s.print("Invalid argument:'" + luart.CString(arg) + "'")
	case line == 0:
		s.breakpoints = nil
		s.print("All breakpoints removed.")
	case line < 0 && i < 0:
		s.print("No breakpoint in the specified line.")
	case line < 0:
		s.breakpoints = slices.Delete(s.breakpoints, i, i+1)
		s.print("Breakpoint removed.")
	case len(s.breakpoints) == maxBreakpoints:
		s.print("Too many breakpoints set.")
	case i >= 0 || line > len(s.lines):
		s.print("Wrong line number.")
	default:
		s.breakpoints = append(s.breakpoints, line)
		s.list(line, 1)
	}
}

func (s *Session) maxLenCommand(args []string) {
	if len(args) == 1 {
		if s.maxLen, s.hintSent = leadingInt(args[0]), true; s.maxLen != 0 {
			s.maxLen = max(s.maxLen, leastMaxLen)
		}
	}
	if s.maxLen == 0 {
		s.print("<value> replies are unlimited.")
	} else {
		s.print("<value> replies are truncated at " + strconv.Itoa(s.maxLen) + " bytes.")
	}
}

// eval takes code as an expression if it is one.
func (s *Session) eval(l *lua.LState, code string) {
	const chunkName = "@ldb_eval"
	defer l.SetTop(l.GetTop())
	var err error
	proto := luart.Await(luart.Of(l), func() (proto *lua.FunctionProto) {
		if proto, err = compile.Source("return "+code, chunkName); err != nil {
			proto, err = compile.Source(code, chunkName)
		}
		return proto
	})
	if err != nil {
		s.print("<error> " + err.Error())
		return
	}
	function := l.NewFunctionFromProto(proto)
	function.Env = l.G.Global
	l.Push(function)
	if thrown := luart.PCall(l, 0, 1, nil); thrown == nil {
		s.printValue(l, "<retval> ", l.Get(-1))
	} else if text, _, ok := bridge.ErrorResult(thrown.Value); ok {
		s.print("<error> " + text)
	} else {
		s.print("<error> " + luart.CString(luart.Describe(thrown.Value)))
	}
}

// redis goes through redis.pcall, which prints the command and its reply while stepping.
func (s *Session) redis(l *lua.LState, args []string) {
	defer l.SetTop(l.GetTop())
	if !luart.HasStack(l, len(args)+1) {
		s.print("<error> too many arguments")
		return
	}
	l.Push(luart.Index(l, luart.GetString(l.G.Global, "redis"), lua.LString("pcall")))
	for _, arg := range args {
		l.Push(luart.String(l, arg))
	}
	s.stepping = true
	luart.PCall(l, len(args), 0, nil)
	s.stepping = false
}
