//go:build !linux

package race

import "time"

// Outside Linux, Go's own timers resolve well below a millisecond.
type timer struct {
	*time.Timer
}

func newTimer() (*timer, error) { return &timer{time.NewTimer(0)}, nil }

func (t *timer) sleep(length time.Duration) error {
	t.Reset(length)
	<-t.C
	return nil
}

func (t *timer) close() { t.Stop() }
