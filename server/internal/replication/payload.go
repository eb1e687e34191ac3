package replication

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// WriteMarked sends the snapshot that write produces as it comes, between two copies of a random mark.
func WriteMarked(to io.Writer, write func(io.Writer) error) error {
	mark := NewID()
	if _, err := io.WriteString(to, "$EOF:"+mark+"\r\n"); err != nil {
		return err
	}
	if err := write(to); err != nil {
		return err
	}
	_, err := io.WriteString(to, mark)
	return err
}

// WriteSized sends the snapshot that write produces after its size. Until that is known
// it waits in a temporary file in dir, or if dir is empty, in memory.
func WriteSized(to io.Writer, dir string, write func(io.Writer) error) error {
	if dir == "" {
		var held bytes.Buffer
		if err := write(&held); err != nil {
			return err
		}
		return copySized(to, &held, int64(held.Len()))
	}
	file, err := os.CreateTemp(dir, "temp-sync-*.rdb")
	if err != nil {
		return err
	}
	// Where an open file can lose its name, not even a crash leaves it behind.
	if os.Remove(file.Name()) != nil {
		defer os.Remove(file.Name())
	}
	defer file.Close()
	if err := write(file); err != nil {
		return err
	}
	size, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	return copySized(to, io.NewSectionReader(file, 0, size), size)
}

func copySized(to io.Writer, from io.Reader, size int64) error {
	if _, err := fmt.Fprintf(to, "$%d\r\n", size); err != nil {
		return err
	}
	_, err := io.Copy(to, from)
	return err
}
