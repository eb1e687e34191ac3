package rdb

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAStreamsEntriesOutweighItsCounters(t *testing.T) {
	entries, _, _ := streamParts()
	nodes := entries[:len(entries)-3]
	const spelled = "0/k/0 stream {5 1} f=a {6 0} g=7 last{6 0}deleted{0 0}"
	for name, c := range map[string]struct{ encoded, want string }{
		"too long":        {nodes + "\x03\x06\x00\x05\x01\x00\x00\x03", spelled + "added=3"},
		"too short":       {nodes + "\x00\x06\x00\x05\x01\x00\x00\x00", spelled + "added=2"},
		"below zero":      {nodes + "\x81" + le(-1, 8) + "\x06\x00\x05\x01\x00\x00\x81" + le(-1, 8), spelled + "added=2"},
		"a low last ID":   {nodes + "\x02\x05\x01\x05\x01\x00\x00\x02", spelled + "added=2"},
		"without entries": {"\x00\x03\x06\x00\x00\x00\x00\x00\x03", "0/k/0 stream last{6 0}deleted{0 0}added=3"},
	} {
		for _, kind := range []string{"\x13", "\x15"} {
			keys, err := read(fileOf(11, keyed(kind+c.encoded+"\x00")))
			require.NoError(t, err, name)
			require.Equal(t, []string{c.want}, keys, name)
		}
	}
}
