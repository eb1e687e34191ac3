package transport

import "time"

// longestLinger bounds how long a busy loop holds back the output of a Linger. It helps only if
// it is longer than the other clients take to have their turn.
const longestLinger = time.Millisecond

// A lingerer is a socket whose output waits in its backlog until a deadline at the latest.
type lingerer struct {
	socket   *socket
	deadline time.Time
}

func (l *loop) linger(s *socket, data []byte) {
	s.backlog.Append(data)
	s.verdict, s.lingering = Continue, true
	l.lingerers = append(l.lingerers, lingerer{s, time.Now().Add(longestLinger)})
}

// endLingering adds the sockets that are due to the round's replies, and all of them if the loop has no better work.
func (r *round) endLingering() {
	l := r.loop
	if len(l.lingerers) == 0 {
		return
	}
	for now := time.Now(); len(l.lingerers) > 0 && (!l.crowded || l.stopping || now.After(l.lingerers[0].deadline)); {
		r.replies = append(r.replies, reply{socket: l.lingerers[0].socket, end: len(r.output)})
		l.lingerers[0], l.lingerers = lingerer{}, l.lingerers[1:]
	}
}
