//go:build linux

package main

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTemplateFillsInTheNumber(t *testing.T) {
	request := template("HSET h:#/5 f#%5 #; ECHO a~#b").parse().append(nil, 17)
	require.Equal(t, "*4\r\n$4\r\nHSET\r\n$3\r\nh:3\r\n$2\r\nf2\r\n$2\r\n17\r\n*2\r\n$4\r\nECHO\r\n$4\r\na #b\r\n", string(request))
}
