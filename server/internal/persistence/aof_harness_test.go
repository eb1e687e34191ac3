package persistence

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/redcon"

	"github.com/tandemkv/tandem/server/internal/test/disktest"
)

func dirOn(fsys *disktest.FS) Dir {
	return Dir{FS: fsys, Path: filepath.Join("data", "log"), Name: "a.aof"}
}

func encode(lines ...string) (record []byte) {
	for _, line := range lines {
		words := strings.Fields(line)
		record = redcon.AppendArray(record, len(words))
		for _, word := range words {
			record = redcon.AppendBulkString(record, word)
		}
	}
	return record
}

// A transcript is the Visitor that notes units, such as "SET a 1; SET b 2".
type transcript []string

func (*transcript) BeginFile()                  {}
func (*transcript) Progress(int64, int64) error { return nil }

// Snapshot reads a line such as "REDIS 2", which stands for the first two numbered units.
func (tr *transcript) Snapshot(source *bufio.Reader) (int64, error) {
	line, err := source.ReadString('\n')
	count, bad := strconv.ParseUint(strings.TrimSpace(line[len("REDIS"):]), 10, 12)
	*tr = numbered(int(count))
	return int64(len(line)), errors.Join(err, bad)
}

func (tr *transcript) Unit(commands [][][]byte) error {
	lines := make([]string, len(commands))
	for i, args := range commands {
		lines[i] = strings.Trim(fmt.Sprintf("%s", args), "[]")
	}
	*tr = append(*tr, strings.Join(lines, "; "))
	return nil
}

// numbered returns the first units of the history that a store writes.
func numbered(count int) (units transcript) {
	for n := range count {
		units = append(units, fmt.Sprintf("RPUSH a %d; RPUSH b %[1]d", n))
	}
	return units
}

// A store stands for a server, whose data is the count of numbered units that it has run.
type store struct {
	*Log
	fs         *disktest.FS
	ran, acked int
}

// start does what a server does at its start, and requires whole units, each once and in order.
func start(t testing.TB, fsys *disktest.FS, policy Policy) *store {
	t.Helper()
	s := &store{Log: NewLog(), fs: fsys}
	s.SetPolicy(policy)
	source, err := dirOn(fsys).Find()
	require.NoError(t, err)
	if !source.Appendable {
		require.NoError(t, s.rewrite())
		return s
	}
	var units transcript
	report, err := source.Read(&units)
	require.NoError(t, err)
	require.Equal(t, numbered(len(units)), units)
	if report.Tail != nil {
		_, err := source.CutTail(report.Tail)
		require.NoError(t, err)
	}
	require.NoError(t, s.Open(dirOn(fsys), source, report))
	s.ran, s.acked = len(units), len(units)
	return s
}

// write runs a unit unless the log has failed, and reports whether it is acknowledged.
func (s *store) write() bool {
	if s.Failure() != nil {
		return false
	}
	s.Append(encode("MULTI", fmt.Sprint("RPUSH a ", s.ran), fmt.Sprint("RPUSH b ", s.ran), "EXEC"))
	s.ran++
	if ran := s.ran; s.Commit(s.End()) {
		s.acked = max(s.acked, ran)
		return true
	}
	return false
}

func (s *store) rewrite() error {
	r, err := s.NewRewrite(dirOn(s.fs))
	if err != nil {
		return err
	}
	r.Begin()
	snapshot := fmt.Sprintln("REDIS", s.ran)
	if err = r.WriteBase(func(w io.Writer) error {
		_, err := io.WriteString(w, snapshot)
		return err
	}); err == nil {
		err = r.Commit()
	}
	return errors.Join(err, r.Close())
}

// readFile reads a log of one file.
func readFile(content []byte) (transcript, Report, error) {
	fsys := disktest.New()
	fsys.Put("log", content)
	var units transcript
	report, err := Source{FS: fsys, Paths: []string{"log"}, Root: "log"}.Read(&units)
	return units, report, err
}

func sealed(records ...[]byte) (content []byte) {
	for _, record := range records {
		content = sealOf(record).appendTo(append(content, record...))
	}
	return content
}

// mayWriteMeanwhile tells a hook of the disk whether a write would have to wait for the hook's own operation.
func (s *store) mayWriteMeanwhile() bool { return !s.writing && (s.policy != Always || !s.syncing) }
