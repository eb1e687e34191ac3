package migration

import (
	"bufio"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestIdleConnectionsAreBoundedInNumberAndAge(t *testing.T) {
	var m Manager
	var closed []int
	began := time.Now()
	for i := range mostIdle + 2 {
		m.release(&target{route: route{addr: strconv.Itoa(i)}, in: bufio.NewReader(nil), hangUp: func() { closed = append(closed, i) }})
	}
	m.Tend(began.Add(longestIdle))
	assert.Equal(t, []int{0, 1}, closed)
	m.Tend(time.Now().Add(2 * longestIdle))
	assert.Len(t, closed, mostIdle+2)
}
