// Package conformance holds conversations whose replies were recorded from
// Redis 7.0.15, and the tests that hold Tandem to them on every transport. The replies in
// field-expiry, newer and conditional come from Redis 7.4.1 or from later documentation.
//
// A testdata/*.jsonl file has one case a line, with raw replies. A testdata/*.txt
// file is a transcript:
//
//	== a case starts on an empty server
//	# A comment.
//	> SET a "two words"
//	+OK
//	1> GET a
//	"two words"
//	sleep 20
//
// A number before the > picks another connection. For replies in no fixed order,
// ~> sorts the elements and %> sorts them in pairs; ?> keeps only the type byte.
// To add a case, write its commands and have redis-server fill in the replies:
//
//	go test ./server/internal/test/conformance -run Transcripts/name -record
package conformance
