package rig

import "github.com/tandemkv/tandem/engine"

// A Socket is embedded in server.Config, and carries a rig to the server. It has no exported
// field or method, so only this module can reach it, and no package needs a variable for it.
type Socket struct{ plugged *Rig }

func (s *Socket) rigSocket() *Socket { return s }

// A Holder is a pointer to a struct that embeds a Socket.
type Holder interface{ rigSocket() *Socket }

// Plug has each server that starts from cfg mount the rig.
func (r *Rig) Plug(cfg Holder) { cfg.rigSocket().plugged = r }

// MountFor returns a new server's mount for the rig that is plugged into cfg, or nil if there is none.
func MountFor(cfg Holder, host Host) *Mount {
	r := cfg.rigSocket().plugged
	if r == nil {
		return nil
	}
	return &Mount{rig: r, host: host, released: map[*engine.Session]bool{}, outage: map[*engine.Session]outageState{}}
}
