package process

import (
	"fmt"
	"log/slog"

	"github.com/tandemkv/tandem/server/internal/config"
)

// spareDescriptors are kept from clients, so that they can't stop the server from opening its files.
const spareDescriptors = 32

// clientRoom returns how many clients the process has descriptors for.
func clientRoom() int { return descriptorLimit() - spareDescriptors }

// FitMaxClients lowers maxclients at the start to what there are descriptors for.
func FitMaxClients(settings *config.Values, logger *slog.Logger) error {
	most := clientRoom()
	if most < 1 {
		return fmt.Errorf("the limit on open files is too low: raise ulimit -n to at least %d", spareDescriptors+1)
	}
	if settings.MaxClients > most {
		logger.Warn("Lowering maxclients to fit the limit on open files: raise ulimit -n", "maxclients", most, "wanted", settings.MaxClients)
		settings.MaxClients = most
	}
	return nil
}

// CheckMaxClients refuses a later maxclients that is more than that.
func CheckMaxClients(settings *config.Values) error {
	if most := clientRoom(); settings.MaxClients > most {
		return fmt.Errorf("The operating system is not able to handle the specified number of clients, try with %d", most) //nolint:staticcheck // Redis's reply
	}
	return nil
}
