// Package poison spoils memory that was given up, so that a test which still reads it fails.
// It does so in a build with the tag poison, and costs nothing in any other.
package poison

// Byte is what spoiled memory holds.
const Byte = 0xdb

// Spoil overwrites b if On is true.
func Spoil(b []byte) {
	if On {
		for i := range b {
			b[i] = Byte
		}
	}
}
