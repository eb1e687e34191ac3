package compare

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
)

// checkOutputs finds a file that can't be written before the run, not after it.
func (o *options) checkOutputs() error {
	if o.html != "" && o.html == o.svg {
		return errors.New("--html and --svg name the same file")
	}
	return cmp.Or(checkWritable("--html", o.html), checkWritable("--svg", o.svg))
}

// checkWritable leaves the file as it was, or absent.
func checkWritable(flag, path string) error {
	if path == "" {
		return nil
	}
	_, before := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return fmt.Errorf("%s: cannot write %s: %w", flag, hideLogin(path), errors.Unwrap(err))
	}
	file.Close()
	if errors.Is(before, fs.ErrNotExist) {
		return os.Remove(path)
	}
	return nil
}

// write saves the files first, since a closed pipe on stdout ends the process.
func (o *options) write(out *report.Report, stdout io.Writer) error {
	err := cmp.Or(writeFile(o.html, out.WriteHTML), writeFile(o.svg, out.WriteSVG))
	if o.json {
		return cmp.Or(err, out.WriteJSON(stdout))
	}
	return cmp.Or(err, out.WriteText(stdout, width(stdout)))
}

// width returns how long a line may be, or 0 if nothing says so.
func width(stdout io.Writer) int {
	const narrowest = 40
	columns, _ := strconv.Atoi(os.Getenv("COLUMNS"))
	if file, ok := stdout.(*os.File); ok && columns <= 0 {
		columns, _, _ = term.GetSize(int(file.Fd()))
	}
	if columns <= 0 {
		return 0
	}
	return max(columns, narrowest)
}

func writeFile(path string, render func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var content bytes.Buffer
	if err := render(&content); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o666)
}

// newProgressBar returns a bar that shows only on a terminal.
func newProgressBar(stderr io.Writer, rows int) *progressbar.ProgressBar {
	if file, ok := stderr.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		stderr = io.Discard
	}
	return progressbar.NewOptions(rows,
		progressbar.OptionSetWriter(stderr),
		progressbar.OptionSetWidth(16),
		progressbar.OptionShowCount(),
		progressbar.OptionSetPredictTime(false),
	)
}
