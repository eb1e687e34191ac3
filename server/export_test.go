package server

import "github.com/tandemkv/tandem/server/internal/disk"

// StartOn is Start with the data files on fsys.
func StartOn(fsys disk.FS, cfg Config) (*Server, error) {
	cfg.fs = fsys
	return Start(cfg)
}
