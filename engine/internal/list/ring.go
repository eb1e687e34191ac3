package list

// at returns a chunk by its place, counted from the head. The pointer is good
// until a chunk is inserted or removed.
func (l *List) at(place int) *chunk { return &l.ring[(l.first+place)&(len(l.ring)-1)] }

// from returns a chunk by its distance from an end.
func (l *List) from(end End, distance int) *chunk {
	if end == Tail {
		return l.at(l.chunks - 1 - distance)
	}
	return l.at(distance)
}

// insertChunk moves the chunks on the shorter side of place aside.
func (l *List) insertChunk(place int, c chunk) {
	if l.chunks == len(l.ring) {
		l.resizeRing(max(1, 2*l.chunks))
	}
	if place < l.chunks-place {
		l.first = (l.first - 1) & (len(l.ring) - 1)
		for i := range place {
			*l.at(i) = *l.at(i + 1)
		}
	} else {
		for i := l.chunks; i > place; i-- {
			*l.at(i) = *l.at(i - 1)
		}
	}
	*l.at(place) = c
	l.chunks++
	l.held += cap(c.buf)
}

func (l *List) removeChunk(place int) {
	l.held -= cap(l.at(place).buf)
	*l.at(place) = chunk{}
	l.closeGap(place, 1)
}

// closeGap takes n cleared chunks out of the ring by moving those on their shorter side.
func (l *List) closeGap(place, n int) {
	if n == 0 {
		return
	}
	l.chunks -= n
	if place < l.chunks-place {
		for i := place - 1; i >= 0; i-- {
			*l.at(i + n), *l.at(i) = *l.at(i), chunk{}
		}
		l.first = (l.first + n) & (len(l.ring) - 1)
	} else {
		for i := place; i < l.chunks; i++ {
			*l.at(i), *l.at(i + n) = *l.at(i + n), chunk{}
		}
	}
	for len(l.ring) > 4 && l.chunks < len(l.ring)/4 {
		l.resizeRing(len(l.ring) / 2)
	}
}

func (l *List) resizeRing(length int) {
	ring := make([]chunk, length)
	for i := range l.chunks {
		ring[i] = *l.at(i)
	}
	l.ring, l.first = ring, 0
}
