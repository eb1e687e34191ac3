package server

import (
	"fmt"

	"github.com/tandemkv/tandem/server/internal/config"
)

// spareDescriptors are kept from clients, so that they can't stop the server from opening its files.
const spareDescriptors = 32

// clientRoom returns how many clients the process has descriptors for.
func clientRoom() int { return descriptorLimit() - spareDescriptors }

func (s *Server) fitMaxClients(settings *config.Values) error {
	room := clientRoom()
	if room < 1 {
		return fmt.Errorf("the limit on open files is too low: raise ulimit -n to at least %d", spareDescriptors+1)
	}
	if settings.MaxClients > room {
		s.log.Warn("Lowering maxclients to fit the limit on open files: raise ulimit -n", "maxclients", room, "wanted", settings.MaxClients)
		settings.MaxClients = room
	}
	return nil
}

func checkMaxClients(settings *config.Values) error {
	if room := clientRoom(); settings.MaxClients > room {
		return fmt.Errorf("The operating system is not able to handle the specified number of clients, try with %d", room) //nolint:staticcheck // Redis's reply
	}
	return nil
}
