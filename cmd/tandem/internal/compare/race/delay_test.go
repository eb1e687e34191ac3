package race

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// BenchmarkDelay shows how close a delay of 1 ms comes: ns/op should be 1,000,000.
func BenchmarkDelay(b *testing.B) {
	for _, clients := range []int{1, 64} {
		b.Run(fmt.Sprint(clients, " clients"), func(b *testing.B) {
			var wg sync.WaitGroup
			for range clients {
				wg.Go(func() {
					d, err := newDelay(time.Millisecond)
					if !assert.NoError(b, err) {
						return
					}
					defer d.close()
					for range b.N {
						assert.NoError(b, d.wait())
					}
				})
			}
			wg.Wait()
		})
	}
}
