package config

import (
	"errors"
	"math"
	"strings"
)

// AppendLog are the settings of the append-only log.
type AppendLog struct {
	AppendOnly                    bool
	AppendFilename, AppendDirname string
	AppendFsync                   string
	NoFsyncOnRewrite              bool
	RewritePercentage             int
	RewriteMinSize                int64
	LoadTruncated                 bool
	rdbPreamble                   bool
}

// KeepsData reports whether the server writes data files without being asked each time.
func (v *Values) KeepsData() bool { return len(v.Save) > 0 || v.AppendOnly }

func appendLogSettings() []Setting {
	return []Setting{
		{Name: "appendonly", Default: "no", field: yesNo(func(v *Values) *bool { return &v.AppendOnly }),
			Doc: "Whether every write goes to the append-only log, which is then what a start loads."},
		{Name: "appendfsync", Default: "everysec",
			field: oneOf(func(v *Values) *string { return &v.AppendFsync }, "everysec", "always", "no"),
			Doc:   "When the log is synced to the disk: always before a reply leaves, everysec, or no for when the system likes."},
		{Name: "no-appendfsync-on-rewrite", Default: "no", field: yesNo(func(v *Values) *bool { return &v.NoFsyncOnRewrite }),
			Doc: "Whether appendfsync counts as no during a rewrite or a background save."},
		{Name: "appenddirname", Default: "appendonlydir", Fixed: true,
			field: fieldOf(func(v *Values) *string { return &v.AppendDirname }, parseLogName, same),
			Doc:   "Name of the log's directory in dir."},
		{Name: "appendfilename", Default: "appendonly.aof", Fixed: true,
			field: fieldOf(func(v *Values) *string { return &v.AppendFilename }, parseLogName, same),
			Doc:   "What the names of the log's files start with."},
		{Name: "auto-aof-rewrite-percentage", Default: "100", field: number(func(v *Values) *int { return &v.RewritePercentage }, 0, math.MaxInt32),
			Doc: "Growth since the last rewrite, in percent, at which the log is rewritten. 0 means never."},
		{Name: "auto-aof-rewrite-min-size", Default: "64mb", field: byteSize(func(v *Values) *int64 { return &v.RewriteMinSize }, 0, math.MaxInt64),
			Doc: "Size up to which the log isn't rewritten for its growth."},
		{Name: "aof-load-truncated", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.LoadTruncated }),
			Doc: "Whether a start cuts a torn tail off the log, rather than refusing."},
		{Name: "aof-use-rdb-preamble", Default: "yes", field: yesNo(func(v *Values) *bool { return &v.rdbPreamble }),
			Doc: "Has no effect: a rewrite always writes its base as a snapshot. Either kind loads."},
	}
}

func parseLogName(name string) (string, error) {
	if name == "" || name == "." || name == ".." || strings.ContainsAny(name, "/\\\x00") {
		return "", errors.New("it must be a name, not a path")
	}
	return name, nil
}
