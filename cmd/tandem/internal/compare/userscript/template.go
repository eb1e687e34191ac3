package userscript

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// An operation holds what the placeholders of one script call stand for.
type operation struct {
	prefix      string
	key, client int
	seq         int64
}

// A template is the pieces of one key or argument.
type template []func(operation) string

// parseTemplate takes {word} and {word:...} for placeholders. Other braces,
// such as those of JSON, are text, and {{word}} gives the text {word}.
func parseTemplate(text string) (template, error) {
	var t template
	literal := func(s string) { t = append(t, func(operation) string { return s }) }
	end := 0
	for _, match := range regexp.MustCompile(`\{\{\w+(:[^{}]*)?\}\}|\{\w+(:[^{}]*)?\}`).FindAllStringIndex(text, -1) {
		literal(text[end:match[0]])
		end = match[1]
		inner := text[match[0]+1 : end-1]
		if inner[0] == '{' {
			literal(inner)
			continue
		}
		piece, err := placeholder(inner)
		if err != nil {
			return nil, fmt.Errorf("{%s}: %w", inner, err)
		}
		t = append(t, piece)
	}
	literal(text[end:])
	return t, nil
}

func placeholder(name string) (func(operation) string, error) {
	switch name {
	case "key":
		return func(op operation) string { return strconv.Itoa(op.key) }, nil
	case "client":
		return func(op operation) string { return strconv.Itoa(op.client) }, nil
	case "seq":
		return func(op operation) string { return strconv.FormatInt(op.seq, 10) }, nil
	case "now":
		return func(operation) string { return strconv.FormatInt(time.Now().UnixMilli(), 10) }, nil
	case "prefix":
		return func(op operation) string { return op.prefix }, nil
	}
	word, bounds, _ := strings.Cut(name, ":")
	if word == "hex" {
		data, err := hex.DecodeString(bounds)
		if err != nil {
			return nil, errors.New("want two hexadecimal digits for each byte, as in {hex:00ff}")
		}
		return func(operation) string { return string(data) }, nil
	}
	if word != "rand" {
		return nil, errors.New("not one of {key}, {client}, {seq}, {rand:1-100}, {now}, {hex:00ff} and {prefix}; double the braces to keep them")
	}
	first, last, _ := strings.Cut(bounds, "-")
	low, lowErr := strconv.ParseUint(first, 10, 63)
	high, highErr := strconv.ParseUint(last, 10, 63)
	if lowErr != nil || highErr != nil || low > high {
		return nil, errors.New("want two whole numbers, the lower first, as in {rand:1-100}")
	}
	return func(operation) string { return strconv.FormatUint(low+rand.N(high-low+1), 10) }, nil
}

func parseTemplates(flag string, texts []string) ([]template, error) {
	templates := make([]template, len(texts))
	for i, text := range texts {
		var err error
		if templates[i], err = parseTemplate(text); err != nil {
			return nil, fmt.Errorf("%s: %w", flag, err)
		}
	}
	return templates, nil
}

func expand(templates []template, op operation) []string {
	texts := make([]string, len(templates))
	for i, t := range templates {
		for _, piece := range t {
			texts[i] += piece(op)
		}
	}
	return texts
}
