package pack

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestABorrowedPlaceIsNeverHandedOut(t *testing.T) {
	for length := range 300 {
		for extra := range wordBytes {
			DropSpares()
			want := bytes.Repeat([]byte{'x'}, length)
			run := Run{Form: 7}
			run.Hold(Copy(want), 3)
			place := make([]byte, PlaceFor(length)+extra)
			run = Borrow(place, run.MoveTo(place))
			require.True(t, run.Borrows(place) && run.Count() == 3 && run.Form == 7 && run.Room() >= wordBytes)
			require.Equal(t, want, run.Bytes())

			DropSpares()
			run.Hold(Resize(run.Bytes(), len(place)+1), 3)
			require.False(t, run.Borrows(place))
			require.Equal(t, want, run.Bytes()[:length])
			for class := range spares {
				require.Nil(t, spares[class][0].Load())
			}
		}
	}
}
