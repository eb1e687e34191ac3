// Package check holds the subcommands that examine data files. They judge a file
// by the server's own loaders, so what they accept the server loads.
package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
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
	file, err := os.Open(args[0])
	if err != nil {
		return err
	}
	defer file.Close()
	description, err := server.CheckSnapshot(ctx, file)
	if err != nil {
		return fmt.Errorf("%s can't be loaded: %w", args[0], err)
	}
	_, err = fmt.Fprintf(stdout, "%s is sound\n%s", args[0], description)
	return err
}
