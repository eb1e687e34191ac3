package persistence

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tandemkv/tandem/server/internal/disk"
)

// CutTail takes a torn tail off the log, and returns the file that keeps its bytes. It does
// without one if that can't be made: a full disk is what tears a tail, and nobody was promised it.
func (s Source) CutTail(tail *Damage) (sidePath string, err error) {
	if sidePath, err = s.keep(tail.Path, tail.Offset, fmt.Sprintf(".cut-%d", tail.Offset)); err != nil {
		sidePath = ""
	}
	return sidePath, s.truncate(tail.Path, tail.Offset)
}

// Repair ends the log at a damage: later units build on the lost one, so they go too. It returns
// the copies that it first makes of the files that it changes. Only a torn tail is cut without them.
func (s Source) Repair(damage *Damage) (backups []string, err error) {
	changed := s.Paths[slices.Index(s.Paths, damage.Path):]
	for _, path := range changed {
		backup, err := s.keep(path, 0, ".backup")
		if err != nil && damage.torn && len(changed) == 1 {
			backup, err = s.CutTail(damage)
			return slices.DeleteFunc([]string{backup}, func(path string) bool { return path == "" }), err
		} else if err != nil {
			return backups, err
		}
		backups = append(backups, backup)
	}
	// From the end, so that a crash in between leaves the damage to be found rather than a gap.
	for _, path := range slices.Backward(changed[1:]) {
		if err := s.truncate(path, 0); err != nil {
			return backups, err
		}
	}
	return backups, s.truncate(damage.Path, damage.Offset)
}

// keep durably copies a file, from an offset on, to a new one beside it.
func (s Source) keep(path string, offset int64, suffix string) (string, error) {
	copyPath, err := freeName(s.FS, path+suffix)
	if err != nil {
		return "", err
	}
	return copyPath, disk.Replace(s.FS, copyPath, func(w io.Writer) error {
		_, err := copyFrom(w, s.FS, path, offset)
		return err
	})
}

func (s Source) truncate(path string, size int64) error {
	file, err := s.FS.Append(path)
	if err != nil {
		return err
	}
	if err = file.Truncate(size); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}
