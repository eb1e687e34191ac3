package server

import (
	"context"
	"io"

	"github.com/tandemkv/tandem/server/internal/persistence"
)

// CheckLog is tandem check-aof: it reads the append-only log at path, which is its
// manifest, its directory or one of its files, and tells out what it finds. It returns
// an error unless the log is sound. With fix, it first ends a damaged log at its last
// sound unit and keeps a backup, provided that no server holds the directory.
func CheckLog(ctx context.Context, path string, fix bool, out io.Writer) error {
	return persistence.CheckLog(ctx, path, fix, out)
}

// CheckSnapshot is tandem check-rdb: it reads the RDB file at path as a server would at its
// start, without keeping the values, and describes it to out. An error says what is wrong and where.
func CheckSnapshot(ctx context.Context, path string, out io.Writer) error {
	return persistence.CheckSnapshot(ctx, path, out)
}
