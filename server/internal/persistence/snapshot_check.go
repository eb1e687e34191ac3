package persistence

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting"
	"github.com/tandemkv/tandem/server/internal/config"
)

// CheckSnapshot is server.CheckSnapshot.
func CheckSnapshot(ctx context.Context, path string, out io.Writer) error {
	if err := scripting.CheckLua(); err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	description, err := describeSnapshot(ctx, file)
	if err != nil {
		return fmt.Errorf("%s can't be loaded: %w", path, err)
	}
	_, err = fmt.Fprintf(out, "%s is sound\n%s", path, description)
	return err
}

func describeSnapshot(ctx context.Context, file io.Reader) (string, error) {
	e := engine.New(engine.Options{Databases: config.MaxDatabases})
	scripting.New(e).MemoryLimit = config.Defaults().LuaMemoryLimit
	defer context.AfterFunc(ctx, e.Interrupt)()
	source := bufio.NewReaderSize(file, snapshotBuffer)
	data, err := e.ReadSnapshot(source, engine.ReadOptions{CountOnly: true, Progress: func(int64) error { return ctx.Err() }})
	if err != nil {
		return "", err
	}
	e.Lock()
	defer e.Unlock()
	if err := e.Install(data); err != nil {
		return "", err
	}
	_, err = source.Peek(1)
	return describeDataset(data, e.Info("keyspace"), err == nil), nil
}

func describeDataset(data *engine.Dataset, keyspace string, more bool) string {
	var text strings.Builder
	checksum := "checksum verified"
	if !data.Checked {
		checksum = "no checksum, so damage within a value would go unnoticed"
	}
	fmt.Fprintf(&text, "RDB version %d, %d bytes, %s\n", data.Version, data.Bytes, checksum)
	fmt.Fprintf(&text, "keys: %d (and %d expired), libraries: %d, scripts: %d\n", data.Keys, data.Expired, len(data.Libraries), len(data.Scripts))
	text.WriteString(strings.ReplaceAll(keyspace, ",avg_ttl=0\r", ""))
	for _, name := range slices.Sorted(maps.Keys(data.Aux)) {
		fmt.Fprintf(&text, "%.100q = %.100q\n", name, data.Aux[name])
	}
	if more {
		text.WriteString("More bytes follow the snapshot's end, and a server ignores them. If this is a log, use check-aof.\n")
	}
	return text.String()
}
