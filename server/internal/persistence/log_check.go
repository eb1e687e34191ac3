package persistence

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/disk"
)

// CheckLog is server.CheckLog.
func CheckLog(ctx context.Context, path string, fix bool, out io.Writer) error {
	if err := scripting.CheckLua(); err != nil {
		return err
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	source, serverDir, err := Locate(disk.OS{}, path)
	if err != nil {
		return err
	}
	if fix {
		lock, err := source.FS.Lock(serverDir)
		if err != nil {
			return err
		}
		defer lock.Close()
	}
	checker := logChecker{engine.New(engine.Options{Databases: config.MaxDatabases}), ctx.Err}
	scripting.New(checker.engine)
	report, err := checker.check(source)
	if damage, repairable := errors.AsType[*Damage](err); repairable && !fix {
		return adviseRepair(err, source)
	} else if repairable {
		if err := repairLog(source, damage, out); err != nil {
			return err
		}
		report, err = checker.check(source)
	}
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "%s is sound: files %d, bytes %d, units after the snapshot %d, bytes without a checksum %d\n",
		source.Root, len(source.Paths), report.Bytes, report.Units, report.Unsealed)
	return err
}

func repairLog(source Source, damage *Damage, out io.Writer) error {
	backups, err := source.Repair(damage)
	if err != nil {
		return fmt.Errorf("%w, and the repair has failed: %w", damage, err)
	}
	kept := "No copy of the torn tail could be made"
	if len(backups) > 0 {
		kept = "What was cut is kept in " + strings.Join(backups, ", ")
	}
	_, err = fmt.Fprintf(out, "%v\nThe log now ends at that offset. %s\n", damage, kept)
	return err
}

// adviseRepair quotes the path for a shell if that is needed.
func adviseRepair(damage error, source Source) error {
	path := source.Root
	if strings.ContainsAny(path, " \t\n!\"#$&'()*;<>?[]^`{|}") {
		path = "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	}
	return fmt.Errorf("%w; to drop everything from that offset on and keep a backup, run: tandem check-aof --fix %s", damage, path)
}

// A logChecker is the Visitor that keeps nothing. It needs no executor.
type logChecker struct {
	engine *engine.Engine
	// interrupted ends the reading with its error.
	interrupted func() error
}

// check counts a torn tail as damage.
func (c logChecker) check(source Source) (Report, error) {
	report, err := source.Read(c)
	if err == nil && report.Tail != nil {
		return report, report.Tail
	}
	return report, err
}

func (logChecker) BeginFile() {}

func (c logChecker) Progress(int64, int64) error { return c.interrupted() }

func (c logChecker) Snapshot(source *bufio.Reader) (int64, error) {
	data, err := c.engine.ReadSnapshot(source, engine.ReadOptions{CountOnly: true})
	if err != nil {
		return 0, err
	}
	return data.Bytes, nil
}

func (c logChecker) Unit(commands [][][]byte) error {
	for _, args := range commands {
		if _, err := c.engine.Replayable(args); err != nil {
			return err
		}
	}
	return nil
}
