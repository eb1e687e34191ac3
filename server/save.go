package server

import "github.com/tandemkv/tandem/engine"

func (s *Server) saveCommands() []engine.Command {
	return []engine.Command{
		{Name: "save", Arity: 1, Flags: engine.Admin | engine.NoScript | engine.NoMulti, Run: save,
			Summary: "Is refused: this server keeps its data in memory only."},
	}
}

func save(*engine.Call) error { return engine.Error("ERR this server keeps its data in memory only") }
