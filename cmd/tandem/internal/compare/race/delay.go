package race

import "time"

// A delay stands in for the network. Waking from a timer is always a little
// late, so each wait is shortened by the lateness of the one before, and the
// mean comes out at the length that was asked for.
type delay struct {
	length time.Duration
	late   time.Duration
	timer  *timer // nil if the length is zero
}

func newDelay(length time.Duration) (*delay, error) {
	if length == 0 {
		return &delay{}, nil
	}
	t, err := newTimer()
	return &delay{length: length, timer: t}, err
}

func (d *delay) wait() error {
	if d.timer == nil {
		return nil
	}
	asked, start := d.length-d.late, time.Now()
	err := d.timer.sleep(asked)
	// The bound keeps one long stall from cancelling the next wait.
	d.late = min(time.Since(start)-asked, d.length/2)
	return err
}

func (d *delay) close() {
	if d.timer != nil {
		d.timer.close()
	}
}
