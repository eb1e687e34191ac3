package cjson

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// The bytes that have a short escape, and their letters.
const (
	escapedBytes  = "\"\\/\b\f\n\r\t"
	escapeLetters = `"\/bfnrt`
)

// translate gives the byte of to in the place that c has in from, or 0.
func translate(c byte, from, to string) byte {
	if i := strings.IndexByte(from, c); i >= 0 {
		return to[i]
	}
	return 0
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// beyondJSON reports whether s starts like a number that C reads and JSON forbids.
func beyondJSON(s string) bool {
	if strings.HasPrefix(s, "+") {
		return true
	}
	s = strings.TrimPrefix(s, "-")
	if len(s) >= 2 && s[0] == '0' {
		return s[1] == 'x' || s[1] == 'X' || isDigit(s[1])
	}
	word := s[:min(len(s), 3)]
	return strings.EqualFold(word, "inf") || strings.EqualFold(word, "nan")
}

func (d *decoder) number(expected string) lua.LValue {
	rest := d.json[d.at:]
	n, length := plainDecimal(rest)
	if length == 0 {
		n, length = luart.ParseNumberPrefix(rest)
	}
	if length == 0 || d.decodeInvalid == off && beyondJSON(rest) {
		d.fail(expected, "invalid number")
	}
	d.at += length
	return luart.Number(d.l, n)
}

// plainDecimal reads the usual number, short and without sign or exponent, or gives the length 0.
// Its digits and its power of ten are both exact in a float, so one division rounds correctly.
func plainDecimal(s string) (n float64, length int) {
	const maxLength = 15
	var digits, scale int64
	for ; length < len(s) && length <= maxLength; length++ {
		switch c := s[length]; {
		case isDigit(c):
			digits, scale = digits*10+int64(c-'0'), scale*10
		case c == '.' && scale == 0:
			scale = 1
		case c == ',' || c == '}' || c == ']' || c <= ' ':
			return float64(digits) / float64(max(scale, 1)), length
		default:
			return 0, 0
		}
	}
	return 0, 0
}

// text reads the string whose opening quote comes next.
func (d *decoder) text(expected string) lua.LValue {
	d.at++
	run := d.plainRun(expected)
	if d.json[d.at] == '"' {
		d.at++
		return luart.String(d.l, run)
	}
	b := d.lib.scratch.Buffer(d.l)
	for b.AddString(run); d.json[d.at] != '"'; b.AddString(d.plainRun(expected)) {
		d.unescape(&b, expected)
	}
	d.at++
	return d.lib.scratch.Value(&b)
}

// plainRun reads up to the next quote or backslash.
func (d *decoder) plainRun(expected string) string {
	start, i := d.at, d.at
	for ; i < len(d.json) && d.json[i] != 0; i++ {
		if i%chunk == 0 {
			luart.Poll(d.l)
		}
		if c := d.json[i]; c == '"' || c == '\\' {
			d.at = i
			return d.json[start:i]
		}
	}
	d.at = i
	d.fail(expected, "unexpected end of string")
	return ""
}

func (d *decoder) unescape(b *luart.Buffer, expected string) {
	luart.Poll(d.l)
	rest := d.json[d.at:]
	if strings.HasPrefix(rest, `\u`) {
		r, length := unicodeEscape(rest)
		if length == 0 {
			d.fail(expected, "invalid unicode escape code")
		}
		b.Grow(utf8.UTFMax)
		b.Bytes = utf8.AppendRune(b.Bytes, r)
		d.at += length
		return
	}
	if len(rest) < 2 || translate(rest[1], escapeLetters, escapedBytes) == 0 {
		d.fail(expected, "invalid escape code")
	}
	b.AddByte(translate(rest[1], escapeLetters, escapedBytes))
	d.at += 2
}

const unitLength = len(`\u0000`)

// unicodeEscape reads one \u escape or a surrogate pair of them, or gives the length 0.
func unicodeEscape(s string) (r rune, length int) {
	switch r = codeUnit(s); {
	case r < 0:
		return 0, 0
	case !utf16.IsSurrogate(r):
		return r, unitLength
	}
	if r = utf16.DecodeRune(r, codeUnit(s[unitLength:])); r == utf8.RuneError {
		return 0, 0
	}
	return r, 2 * unitLength
}

func codeUnit(s string) rune {
	if len(s) < unitLength || s[:2] != `\u` {
		return -1
	}
	n, err := strconv.ParseUint(s[2:unitLength], 16, 16)
	if err != nil {
		return -1
	}
	return rune(n)
}
