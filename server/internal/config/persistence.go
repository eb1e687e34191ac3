package config

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
)

// Snapshots are the settings of the RDB file.
type Snapshots struct {
	Save                        []SavePoint
	DBFilename                  string
	RDBCompression, RDBChecksum bool
	StopWritesOnSaveError       bool
	PersistScripts              bool
	// Placeless marks a server inside a program that has named no place for a snapshot.
	Placeless bool
}

// A SavePoint asks for a snapshot once the last one is older than Seconds and Changes have been made since.
type SavePoint struct{ Seconds, Changes int64 }

// HasSnapshotFile reports whether the server reads dbfilename at the start, and so may write it.
func (v *Values) HasSnapshotFile() bool { return !v.Placeless || v.KeepsData() }

func persistenceSettings() []Setting {
	save := fieldOf(func(v *Values) *[]SavePoint { return &v.Save }, parseSavePoints, formatSavePoints)
	save.list = true
	return []Setting{
		{Name: "save", Default: "3600 1 300 100 60 10000", field: save,
			Doc: "Pairs of seconds and changes after which a snapshot is taken. Empty, as it is for an embedded server, means none, not even at shutdown."},
		{Name: "dbfilename", Default: "dump.rdb", Protected: true,
			field: fieldOf(func(v *Values) *string { return &v.DBFilename }, parseSnapshotName, same),
			Doc:   "Name of the snapshot in dir."},
		{Name: "rdbcompression", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.RDBCompression }),
			Doc: "Whether snapshots and DUMP compress long strings."},
		{Name: "rdbchecksum", Default: "yes", Fixed: true, field: yesNo(func(v *Values) *bool { return &v.RDBChecksum }),
			Doc: "Whether snapshots end in a checksum. One that is there is always verified."},
		{Name: "stop-writes-on-bgsave-error", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.StopWritesOnSaveError }),
			Doc: "Whether a server with save points refuses writes while its snapshots fail."},
		{Name: "persist-scripts", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.PersistScripts }),
			Doc: "Whether what SCRIPT LOAD loads goes to snapshots, the log and the replicas."},
	}
}

func parseSavePoints(text string) (points []SavePoint, err error) {
	invalid, words := errors.New("Invalid save parameters"), strings.Fields(text) //nolint:staticcheck // Redis's text
	if len(words)%2 != 0 {
		return nil, invalid
	}
	for i := 0; i < len(words); i += 2 {
		seconds, errSeconds := strconv.ParseInt(words[i], 10, 64)
		changes, errChanges := strconv.ParseInt(words[i+1], 10, 64)
		if errSeconds != nil || errChanges != nil || seconds < 1 || seconds > math.MaxInt32 || changes < 0 {
			return nil, invalid
		}
		points = append(points, SavePoint{seconds, changes})
	}
	return points, nil
}

func formatSavePoints(points []SavePoint) string {
	pairs := make([]string, len(points))
	for i, point := range points {
		pairs[i] = fmt.Sprint(point.Seconds, point.Changes)
	}
	return strings.Join(pairs, " ")
}

func parseSnapshotName(name string) (string, error) {
	if name != filepath.Base(name) || name == "." || name == ".." || strings.ContainsAny(name, `/\`) {
		return "", errors.New("dbfilename can't be a path, just a filename")
	}
	return name, nil
}
