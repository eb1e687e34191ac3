package syntax

import (
	"fmt"
	"strings"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// A kind of token is spelled as error messages spell it. A keyword or an
// operator is its own kind.
type kind = string

const (
	nameToken   kind = "<name>"
	numberToken kind = "<number>"
	stringToken kind = "<string>"
	endOfInput  kind = "<eof>"
)

type token struct {
	kind kind
	// text is a name or a numeral, or a string with its escapes resolved and
	// its delimiters still on, each of them `delimiter` bytes long.
	text      string
	delimiter int
}

// value is the string that a string token stands for.
func (t token) value() string { return t.text[t.delimiter : len(t.text)-t.delimiter] }

// String is the token as an error message quotes it.
func (t token) String() string {
	switch {
	case t.text != "":
		return luart.CString(t.text)
	case t.kind[0] < ' ' || t.kind[0] == 0x7f:
		return fmt.Sprintf("char(%d)", t.kind[0])
	}
	return t.kind
}

type lexer struct {
	source string
	at     int
	line   int
	// borrows lets tokens be parts of the source, which compiled code then keeps alive.
	borrows bool
}

// part gives the source from start to here.
func (x *lexer) part(start int) string {
	if x.borrows {
		return x.source[start:x.at]
	}
	return strings.Clone(x.source[start:x.at])
}

func (x *lexer) fail(problem string) { panic(&Error{Line: x.line, Problem: problem}) }

func (x *lexer) failNear(problem string, near token) {
	if near.kind == "\x00" {
		x.fail(problem)
	}
	x.fail(problem + " near '" + near.String() + "'")
}

func (x *lexer) rest() string { return x.source[x.at:] }

// peek is the next byte, or 0 at the end.
func (x *lexer) peek() byte {
	if x.at < len(x.source) {
		return x.source[x.at]
	}
	return 0
}

func (x *lexer) skipWhile(matches func(byte) bool) {
	for x.at < len(x.source) && matches(x.source[x.at]) {
		x.at++
	}
}

func isDigit(c byte) bool   { return c >= '0' && c <= '9' }
func isNewline(c byte) bool { return c == '\n' || c == '\r' }
func isBlank(c byte) bool   { return c == ' ' || c == '\t' || c == '\v' || c == '\f' }
func isWord(c byte) bool    { return c|0x20 >= 'a' && c|0x20 <= 'z' || c == '_' || isDigit(c) }

// newline skips one line break: \n, \r, or the two in either order.
func (x *lexer) newline() {
	first := x.peek()
	x.at++
	if second := x.peek(); isNewline(second) && second != first {
		x.at++
	}
	x.line++
}

func (x *lexer) scan() token {
	x.skipSpace()
	rest := x.rest()
	switch c := x.peek(); {
	case rest == "":
		return token{kind: endOfInput}
	case isDigit(c), c == '.' && len(rest) > 1 && isDigit(rest[1]):
		return x.numeral()
	case isWord(c):
		return x.word()
	case c == '"', c == '\'':
		return x.quoted()
	case c == '[':
		if width, ok := bracket(rest); ok {
			return x.long(width, "string")
		} else if width > 1 {
			x.failNear("invalid long string delimiter", token{text: rest[:width]})
		}
	}
	for _, operator := range [...]kind{"...", "..", "==", "~=", "<=", ">="} {
		if strings.HasPrefix(rest, operator) {
			x.at += len(operator)
			return token{kind: operator}
		}
	}
	x.at++
	return token{kind: rest[:1]}
}

func (x *lexer) skipSpace() {
	for {
		x.skipWhile(isBlank)
		switch {
		case isNewline(x.peek()):
			x.newline()
		case strings.HasPrefix(x.rest(), "--"):
			x.at += 2
			if width, ok := bracket(x.rest()); ok && x.peek() == '[' {
				x.long(width, "comment")
			} else {
				x.skipWhile(func(c byte) bool { return !isNewline(c) })
			}
		default:
			return
		}
	}
}

func (x *lexer) word() token {
	start := x.at
	x.skipWhile(isWord)
	switch word := x.source[start:x.at]; word {
	case "and", "break", "do", "else", "elseif", "end", "false", "for", "function", "if", "in",
		"local", "nil", "not", "or", "repeat", "return", "then", "true", "until", "while":
		return token{kind: word}
	default:
		return token{kind: nameToken, text: x.part(start)}
	}
}

// numeral takes everything that could belong to a number and only then judges
// it, which is why "1if" and "3..4" are malformed and not two tokens.
func (x *lexer) numeral() token {
	start := x.at
	x.skipWhile(func(c byte) bool { return isDigit(c) || c == '.' })
	if x.peek()|0x20 == 'e' {
		if x.at++; x.peek() == '+' || x.peek() == '-' {
			x.at++
		}
	}
	x.skipWhile(isWord)
	t := token{kind: numberToken, text: x.source[start:x.at]}
	if _, ok := luart.ParseNumber(t.text); !ok {
		x.failNear("malformed number", t)
	}
	return t
}

func (x *lexer) quoted() token {
	quote, start := x.peek(), x.at
	x.at++
	if x.skipWhile(func(c byte) bool { return c != quote && c != '\\' && !isNewline(c) }); x.peek() == quote {
		x.at++
		return token{kind: stringToken, text: x.part(start), delimiter: 1}
	}
	for text := []byte(x.source[start:x.at]); ; {
		switch c := x.peek(); {
		case x.rest() == "":
			x.failNear("unfinished string", token{kind: endOfInput})
		case isNewline(c):
			x.failNear("unfinished string", token{text: string(text)})
		case c == '\\':
			x.at++
			text = x.escape(text)
		default:
			x.at++
			if text = append(text, c); c == quote {
				return token{kind: stringToken, text: string(text), delimiter: 1}
			}
		}
	}
}

// escape appends the byte that the text after a backslash stands for.
func (x *lexer) escape(text []byte) []byte {
	c := x.peek()
	switch {
	case x.rest() == "":
		return text
	case isNewline(c):
		x.newline()
		return append(text, '\n')
	case isDigit(c):
		code := 0
		for end := x.at + 3; x.at < end && isDigit(x.peek()); x.at++ {
			code = code*10 + int(x.peek()-'0')
		}
		if code > 255 {
			x.failNear("escape sequence too large", token{text: string(text)})
		}
		return append(text, byte(code))
	}
	x.at++
	if i := strings.IndexByte("abfnrtv", c); i >= 0 {
		c = "\a\b\f\n\r\t\v"[i]
	}
	return append(text, c)
}

// bracket measures the long bracket, such as [==[ or ]], that s starts with.
// If the second bracket is missing, width is that of the part before it.
func bracket(s string) (width int, ok bool) {
	if s == "" {
		return 0, false
	}
	width = len(s) - len(strings.TrimLeft(s[1:], "="))
	if width < len(s) && s[width] == s[0] {
		return width + 1, true
	}
	return width, false
}

// long reads a long string or comment whose opening bracket is width bytes wide.
func (x *lexer) long(width int, what string) token {
	text := []byte(x.rest()[:width])
	if x.at += width; isNewline(x.peek()) {
		x.newline()
	}
	for x.rest() != "" {
		c := x.peek()
		if isNewline(c) {
			x.newline()
			text = append(text, '\n')
			continue
		}
		if c == ']' {
			found, ok := bracket(x.rest())
			if ok && found == width {
				text = append(text, x.rest()[:width]...)
				x.at += width
				return token{kind: stringToken, text: string(text), delimiter: width}
			}
		}
		text = append(text, c)
		x.at++
	}
	x.failNear("unfinished long "+what, token{kind: endOfInput})
	return token{}
}
