// Package lcs finds a longest common subsequence of two strings.
//
// Where several are equally long it picks the one that Redis does. It takes time
// in proportion to the product of the lengths, and one bit of memory for each pair of bytes.
package lcs

// A Match is a run of N bytes that the strings share, at offset A of the first and B of the second.
type Match struct{ A, B, N int }

// Matches returns the runs that make up the subsequence, the last one first, and their total length.
func Matches(a, b []byte) (matches []Match, length int) {
	if len(a) == 0 || len(b) == 0 {
		return nil, 0
	}
	dropA := choices(a, b)
	for i, j := len(a)-1, len(b)-1; i >= 0 && j >= 0; {
		n := 0
		for ; i >= 0 && j >= 0 && a[i] == b[j]; i, j = i-1, j-1 {
			n++
		}
		switch cell := i*len(b) + j; {
		case n > 0:
			matches = append(matches, Match{i + 1, j + 1, n})
			length += n
		case dropA[cell/8]&(1<<(cell%8)) != 0:
			i--
		default:
			j--
		}
	}
	return matches, length
}

// choices has a bit for each pair of prefixes that end in different bytes. It is
// set if dropping a's last byte leaves strictly more in common than dropping b's.
func choices(a, b []byte) []byte {
	dropA := make([]byte, len(a)*len(b)/8+1)
	// row[j] is the length in common between the prefix of a so far and b[:j+1].
	row := make([]int32, len(b))
	cell := uint(0)
	for _, x := range a {
		var diagonal, left int32
		for j, y := range b {
			above := row[j]
			if x == y {
				left = diagonal + 1
			} else if above > left {
				left = above
				dropA[cell/8] |= 1 << (cell % 8)
			}
			row[j], diagonal = left, above
			cell++
		}
	}
	return dropA
}
