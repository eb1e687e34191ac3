// Package check holds the subcommands that examine data files. They judge a file
// by the server's own loaders, so what they accept the server loads.
package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tandemkv/tandem/server"
)

const snapshotUsage = "usage: tandem check-rdb file"

// Snapshot is tandem check-rdb. It never changes the file.
func Snapshot(ctx context.Context, args []string, stdout io.Writer) error {
	if len(args) == 1 && (args[0] == "--help" || args[0] == "-h") {
		_, err := fmt.Fprintln(stdout, snapshotUsage)
		return err
	}
	if len(args) != 1 || strings.HasPrefix(args[0], "-") {
		return errors.New(snapshotUsage)
	}
	return server.CheckSnapshot(ctx, args[0], stdout)
}
