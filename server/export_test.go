package server

// TryToStop is what a signal does before Close. It reports whether the server agrees to stop.
func TryToStop(s *Server) bool { return s.tryToStop() }
