package engine

import (
	"bytes"
	"errors"
	"fmt"
)

// An Error is an error reply. Its first word is the code, as in "ERR syntax error".
// A handler may return any other error too, which gets the code ERR.
type Error string

func (e Error) Error() string { return string(e) }

// Errors that commands of several packages give.
const (
	ErrSyntax     Error = "ERR syntax error"
	ErrNotInteger Error = "ERR value is not an integer or out of range"
)

const (
	errWrongType   Error = "WRONGTYPE Operation against a key holding the wrong kind of value"
	errNotFloat    Error = "ERR value is not a valid float"
	errNoSuchKey   Error = "ERR no such key"
	errNotPositive Error = "ERR value is out of range, must be positive"
	errNoSuchDB    Error = "ERR DB index is out of range"
)

// A ScriptError is the error reply of a script, with what is known of its cause.
type ScriptError struct {
	// Reply is the whole text that the client gets.
	Reply Error
	// Script is the script's SHA or the function's name.
	Script string
	// Line is where the error was raised, or 0 if the script returned it.
	Line int
	// Command names the command whose failure ended the script, if one did.
	Command string
	// Counted means that the error statistics have this error already, as the command's.
	Counted bool
}

func (e *ScriptError) Error() string { return string(e.Reply) }

// Unwrap returns the reply.
func (e *ScriptError) Unwrap() error { return e.Reply }

// ErrorText returns the text of the error reply for err.
func ErrorText(err error) string {
	if reply, ok := errors.AsType[Error](err); ok {
		return string(reply)
	}
	return "ERR " + err.Error()
}

// ArityError is the reply to a wrong number of arguments.
func (cmd *Command) ArityError() error {
	return fmt.Errorf("wrong number of arguments for '%s' command", cmd.Name)
}

// SubcommandSyntaxError is the reply to a subcommand whose options make no sense.
func (c *Call) SubcommandSyntaxError() error {
	return Error(fmt.Sprintf("ERR unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.",
		clip(c.Args[1], echoLimit), bytes.ToUpper(c.Args[0])))
}

// echoLimit bounds the client's own text in an error.
const echoLimit = 128

// clip cuts an argument for an error text as Redis does: at a zero byte, or at limit.
func clip(arg []byte, limit int) []byte {
	arg, _, _ = bytes.Cut(arg[:min(len(arg), limit)], []byte{0})
	return arg
}

func unknownCommand(args [][]byte) error {
	var rest []byte
	for _, arg := range args[1:] {
		if len(rest) >= echoLimit {
			break
		}
		rest = fmt.Appendf(rest, "'%s' ", clip(arg, echoLimit-len(rest)))
	}
	return fmt.Errorf("unknown command '%s', with args beginning with: %s", clip(args[0], echoLimit), rest)
}

func unknownSubcommand(args [][]byte) error {
	return Error(fmt.Sprintf("ERR unknown subcommand '%s'. Try %s HELP.", clip(args[1], echoLimit), bytes.ToUpper(args[0])))
}
