package server

import "github.com/tandemkv/tandem/server/internal/disk"

// StartOn is Start with the data files on fsys.
func StartOn(fsys disk.FS, cfg Config) (*Server, error) {
	cfg.fs = fsys
	return Start(cfg)
}

// TryToStop is what a signal does before Close. It reports whether the server agrees to stop.
func TryToStop(s *Server) bool { return s.tryToStop() }
