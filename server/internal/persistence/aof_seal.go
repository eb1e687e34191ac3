package persistence

import (
	"bytes"
	"hash/crc32"
	"strconv"
)

// sealTag starts a seal's line, which to Redis is an annotation to skip.
const sealTag = "#CRC32C:"

// A seal is the length and the checksum of all bytes since the seal before it, or
// since the file's first command. As it depends on nothing that comes later, a file
// stays valid when Redis cuts it short or appends to it.
type seal struct {
	length int64
	sum    uint32
}

func sealOf(data []byte) (s seal) {
	s.add(data)
	return s
}

func (s *seal) add(data []byte) {
	s.length += int64(len(data))
	s.sum = crc32.Update(s.sum, crc32.MakeTable(crc32.Castagnoli), data) // the table is made once
}

func (s *seal) Write(data []byte) (int, error) {
	s.add(data)
	return len(data), nil
}

// appendTo appends a line such as "#CRC32C:41:9a0c11f3".
func (s seal) appendTo(dst []byte) []byte {
	dst = append(strconv.AppendInt(append(dst, sealTag...), s.length, 10), ':')
	return append(strconv.AppendUint(dst, uint64(s.sum), 16), "\r\n"...)
}

// parseSeal reads the seal that data starts with. Without one, the result matches no bytes.
func parseSeal(data []byte) (s seal, ok bool) {
	const longest = len(sealTag + "9223372036854775807:ffffffff\r\n")
	fields, _, ended := bytes.Cut(data[len(sealTag):min(len(data), longest)], []byte("\r\n"))
	length, sum, _ := bytes.Cut(fields, []byte(":"))
	n, badLength := strconv.ParseUint(string(length), 10, 63)
	crc, badSum := strconv.ParseUint(string(sum), 16, 32)
	if !ended || badLength != nil || badSum != nil {
		return seal{length: -1}, false
	}
	return seal{int64(n), uint32(crc)}, true
}
