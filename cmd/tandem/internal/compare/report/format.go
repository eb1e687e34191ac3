package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// whole rounds a number that isn't negative, and groups its digits: 12,346.
func whole[N int64 | float64](n N) string {
	digits := strconv.FormatFloat(float64(n), 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// short keeps one decimal below 10, and none from there on.
func short(x float64) string {
	if x < 9.95 {
		return strconv.FormatFloat(x, 'f', 1, 64)
	}
	return whole(x)
}

func millis(ms float64) string { return strconv.FormatFloat(ms, 'f', 2, 64) }

// Plural counts a noun: 1 key, 1,000 keys.
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return whole(int64(n)) + " " + noun
}

// Printable escapes whatever would break a line or steer a terminal.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// setting says where and how the comparison ran.
func (r *Report) setting() string {
	where := "embedded"
	if r.Addr != "" {
		where = "at " + r.Addr
	}
	added := ""
	if r.RTT > 0 {
		added = fmt.Sprintf(", %g ms of it added", r.RTT)
	}
	keys := Plural(r.Keys, "contended key")
	if len(r.KeyCounts) > 1 {
		keys = whole(int64(r.Keys)) + " to " + Plural(r.KeyCounts[len(r.KeyCounts)-1], "contended key")
	}
	return fmt.Sprintf("%s, %s; %s; %g s a row; a round trip takes %s ms%s",
		Printable(r.Server), where, keys, r.Seconds, millis(r.Ping), added)
}
