package stream

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// An ID names an entry: by custom a Unix millisecond, and a sequence number within it.
type ID struct{ Ms, Seq uint64 }

// MaxID returns the greatest ID. The least is the zero value.
func MaxID() ID { return ID{math.MaxUint64, math.MaxUint64} }

// IsZero reports whether id is 0-0, which no entry has.
func (id ID) IsZero() bool { return id == ID{} }

// Less reports whether id comes before other.
func (id ID) Less(other ID) bool { return id.Ms < other.Ms || id.Ms == other.Ms && id.Seq < other.Seq }

// Compare orders IDs as cmp.Compare does numbers.
func (id ID) Compare(other ID) int {
	return cmp.Or(cmp.Compare(id.Ms, other.Ms), cmp.Compare(id.Seq, other.Seq))
}

// Next returns the ID after id, if there is one.
func (id ID) Next() (next ID, exists bool) {
	if id.Seq++; id.Seq == 0 {
		id.Ms++
	}
	return id, !id.IsZero()
}

// Previous returns the ID before id, if there is one.
func (id ID) Previous() (previous ID, exists bool) {
	if id.Seq--; id.Seq == math.MaxUint64 {
		id.Ms--
	}
	return id, id != MaxID()
}

// Append appends id as in "1700000000000-3".
func (id ID) Append(dst []byte) []byte {
	return strconv.AppendUint(append(strconv.AppendUint(dst, id.Ms, 10), '-'), id.Seq, 10)
}

// maxIDText is the longest spelling of an ID that Redis takes, leading zeros and all.
const maxIDText = 127

// ParseID reads "ms-seq", or "ms" alone, which gets the sequence number given.
func ParseID(arg []byte, missingSeq uint64) (id ID, ok bool) {
	ms, seq, whole := strings.Cut(text.String(arg), "-")
	if id.Ms, ok = parsePart(ms); !ok || len(arg) > maxIDText {
		return ID{}, false
	}
	if id.Seq = missingSeq; whole {
		id.Seq, ok = parsePart(seq)
	}
	return id, ok
}

// parsePart is as lenient as Redis is here: spaces, a plus sign and zeros may lead.
func parsePart(s string) (uint64, bool) {
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.TrimLeft(s, " \t\n\v\f\r"), "+"), 10, 64)
	return n, err == nil
}
