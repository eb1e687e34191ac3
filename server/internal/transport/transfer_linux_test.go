package transport

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/tandemkv/tandem/server/internal/buffers"
)

// socketPair gives two ends that don't block. The caller closes theirs.
func socketPair(t *testing.T) (ours, theirs int) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	require.NoError(t, err)
	t.Cleanup(func() { unix.Close(fds[0]) })
	return fds[0], fds[1]
}

// Where io_uring is forbidden, the second run tests the way back to plain calls.
func TestTransfersEndAlikeWithAndWithoutARing(t *testing.T) {
	for _, mayRing := range []bool{false, true} {
		t.Run(fmt.Sprint("ring=", mayRing), func(t *testing.T) {
			m := newMover(mayRing)
			defer m.close()
			talking, talker := socketPair(t)
			defer unix.Close(talker)
			silent, deaf := socketPair(t)
			defer unix.Close(deaf)
			left, leaver := socketPair(t)
			unix.Close(leaver)

			huge := make([]byte, 16<<20)
			for round := range 3 * ringSize { // often enough for the queues to wrap around
				said := fmt.Sprint("round ", round)
				_, err := unix.Write(talker, []byte(said))
				require.NoError(t, err)
				reads := []transfer{{fd: silent, buffer: huge[:9]}, {fd: left, buffer: huge[:9]}, {fd: talking, buffer: huge[:99]}}
				m.move(receiving, reads)
				require.Equal(t, transfer{fd: silent, buffer: huge[:9], errno: unix.EAGAIN}, reads[0])
				require.Equal(t, transfer{fd: left, buffer: huge[:9]}, reads[1])
				require.Equal(t, said, string(huge[:reads[2].n]))

				writes := []transfer{{fd: left, buffer: huge}, {fd: silent, buffer: huge}, {fd: talking, buffer: huge[:len(said)]}}
				m.move(sending, writes)
				require.True(t, writes[0].broken())
				require.False(t, writes[1].broken())
				require.Equal(t, round == 0, writes[1].n > 0, "a peer that doesn't read takes one part")
				require.Less(t, writes[1].n, len(huge))
				echo := make([]byte, 99)
				n, err := unix.Read(talker, echo)
				require.NoError(t, err)
				require.Equal(t, said, string(echo[:n]))
			}
		})
	}
}

func TestPiecesAreSentAlikeWithAndWithoutARing(t *testing.T) {
	for _, mayRing := range []bool{false, true} {
		m := newMover(mayRing)
		defer m.close()
		reading, reader := socketPair(t)
		defer unix.Close(reader)
		full, deaf := socketPair(t)
		defer unix.Close(deaf)
		_, err := unix.Write(full, make([]byte, 16<<20))
		require.NoError(t, err)
		left, leaver := socketPair(t)
		unix.Close(leaver)

		var q buffers.Queue
		for range mostPieces {
			q.Append([]byte("own "))
			q.Share(&buffers.Shared{Text: []byte("shared ")})
		}
		p := new(pieces)
		p.describe(&q)
		writes := []transfer{{fd: left, pieces: p}, {fd: full, pieces: p}, {fd: reading, pieces: p}}
		m.move(sending, writes)
		require.True(t, writes[0].broken())
		require.Equal(t, transfer{fd: full, pieces: p, errno: unix.EAGAIN}, writes[1])
		got := make([]byte, q.Len())
		n, err := unix.Read(reader, got)
		require.NoError(t, err)
		require.Equal(t, writes[2].n, n)
		require.Equal(t, strings.Repeat("own shared ", mostPieces/2), string(got[:n]))
	}
}
