package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tandemkv/tandem/internal/textfile"
)

// limitMiB bounds a file of settings or users.
const limitMiB = 64

// ReadText reads a file of settings or users as textfile.Read does.
func ReadText(path string) (text string, crlf bool, err error) {
	return textfile.Read(path, limitMiB)
}

// ReplaceFile gives a file new content in one step that survives a crash. It follows
// a symbolic link and keeps the mode; a new file is private, as it may hold passwords.
func ReplaceFile(path, content string) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := fs.FileMode(0o600)
	if info, err := os.Stat(path); err == nil {
		if !info.Mode().IsRegular() {
			return fmt.Errorf("%s is not a regular file", path)
		}
		mode = info.Mode().Perm()
	}
	temp, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".tmp-*")
	if err != nil {
		return err
	}
	_, err = temp.WriteString(content)
	if err = errors.Join(err, temp.Chmod(mode), temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync() // not every system can, and the file is whole either way
		dir.Close()
	}
	return nil
}
