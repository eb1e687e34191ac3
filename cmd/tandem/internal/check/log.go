package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/server"
)

const logUsage = "usage: tandem check-aof [--fix] <manifest | directory | file>"

// Log is tandem check-aof. Without --fix it changes no file.
func Log(ctx context.Context, args []string, stdout io.Writer) error {
	if len(args) == 1 && (args[0] == "--help" || args[0] == "-h") {
		_, err := fmt.Fprintln(stdout, logUsage)
		return err
	}
	paths := slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == "--fix" })
	if len(paths) != 1 || strings.HasPrefix(paths[0], "-") {
		return errors.New(logUsage)
	}
	return server.CheckLog(ctx, paths[0], len(paths) < len(args), stdout)
}
