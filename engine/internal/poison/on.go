//go:build poison

package poison

// On tells whether Spoil does anything.
const On = true
