package conformance

import (
	"math/rand/v2"
	"strconv"
	"strings"
)

// templates are the commands of the differential test. A word is taken as it is, or
// is a $placeholder, or a|b for one of several, in which + joins words and _ is
// none. Left out is whatever depends on the time or on chance, and the transcripts
// cover that. A leading ~ marks a reply in no fixed order.
const templates = `
SET $str $val _|NX|XX _|GET _|KEEPTTL|PXAT+$future
GET $str
GETDEL $str
GETSET $str $val
GETEX $str _|PERSIST|PXAT+$future
SETNX $str $val
MSET $str $val $str $val
MSETNX $str $val $str $val
MGET $str $key
APPEND $str $val
STRLEN $str
INCR|DECR $str
INCRBY|DECRBY $str $int
INCRBYFLOAT $str $score
GETRANGE $str $int $int
SETRANGE $str $count $val
LCS $str $str _|LEN|IDX|IDX+WITHMATCHLEN
SETBIT $str $count 0|1
GETBIT $str $count
BITCOUNT $str _|$int+$int|$int+$int+BIT
BITPOS $str 0|1 _|$int|$int+$int|$int+$int+BIT
BITOP AND|OR|XOR $str $str $str
BITFIELD $str GET+u4+0|SET+i8+#0+$int|OVERFLOW+SAT+INCRBY+u2+3+$int
DEL|UNLINK|EXISTS|TOUCH $key $key
TYPE|PERSIST|PEXPIRETIME $key
RENAME|RENAMENX $key $key
COPY $key $key _|REPLACE _|DB+1
MOVE $key 0|1
PEXPIREAT $key $future|$future|1 _|NX|XX|GT|LT
~KEYS *|s*|?[01]
DBSIZE
SORT $list _|ALPHA _|DESC _|LIMIT+$int+$int _|STORE+$list
HSET $hash $word $val _|$word+$val
HSETNX $hash $word $val
HGET|HEXISTS|HSTRLEN $hash $word
HMGET|HDEL $hash $word $word
HGETALL|HKEYS|HVALS|HLEN $hash
HINCRBY $hash $word $int
HINCRBYFLOAT $hash $word $score
LPUSH|RPUSH|RPUSH|LPUSHX|RPUSHX $list $word _|$word+$word
LPOP|RPOP $list _|$count
LRANGE|LTRIM $list $int $int
LINDEX $list $int
LLEN $list
LSET|LREM $list $int $word
LINSERT $list BEFORE|AFTER $word $word
LPOS $list $word _|RANK+$int _|COUNT+$count _|MAXLEN+$count
LMOVE $list $list LEFT|RIGHT LEFT|RIGHT
RPOPLPUSH $list $list
LMPOP 2 $list $list LEFT|RIGHT _|COUNT+$count
SADD|SADD|SREM $set $word _|$word+$word
SISMEMBER|SMISMEMBER $set $word
SCARD $set
~SMEMBERS $set
SMOVE $set $set $word
~SINTER|SUNION|SDIFF $set $set
SINTERSTORE|SUNIONSTORE|SDIFFSTORE $set $set $set
SINTERCARD 2 $set $set _|LIMIT+$count
ZADD $zset _|NX|XX|GT|LT _|CH $score $word _|$score+$word
ZADD $zset _|NX|XX|GT|LT INCR $score $word
ZINCRBY $zset $score $word
ZREM|ZSCORE|ZMSCORE|ZRANK|ZREVRANK $zset $word
ZCARD $zset
ZCOUNT|ZREMRANGEBYSCORE $zset $bound $bound
ZRANGE|ZREVRANGE $zset $int $int _|WITHSCORES
ZRANGE $zset $bound $bound BYSCORE _|REV _|LIMIT+$int+$int _|WITHSCORES
ZRANGEBYSCORE|ZREVRANGEBYSCORE $zset $bound $bound _|WITHSCORES _|LIMIT+$int+$int
ZRANGESTORE $zset $zset $int $int _|REV
ZREMRANGEBYRANK $zset $int $int
ZPOPMIN|ZPOPMAX $zset _|$count
ZMPOP 2 $zset $zset MIN|MAX _|COUNT+$count
ZUNION|ZINTER 2 $zset $zset|$set _|WEIGHTS+2+$int _|AGGREGATE+MIN _|WITHSCORES
ZUNIONSTORE|ZINTERSTORE|ZDIFFSTORE $zset 2 $zset $zset|$set
ZDIFF 2 $zset $zset _|WITHSCORES
ZADD lex 0 $word 0 $word
ZRANGEBYLEX|ZREVRANGEBYLEX|ZLEXCOUNT|ZREMRANGEBYLEX lex $lex $lex
XADD $stream _|NOMKSTREAM _|_|MAXLEN+$count $next $word $val
XRANGE|XREVRANGE $stream -|$id +|$id _|COUNT+$count
XLEN $stream
XDEL $stream $id
XTRIM $stream MAXLEN+$count|MINID+$id
XREAD _|COUNT+$count STREAMS $stream $id
XGROUP CREATE $stream g 0|$ _|MKSTREAM
XGROUP CREATECONSUMER $stream g cat
XGROUP DELCONSUMER $stream g ann|bob|cat
XREADGROUP GROUP g ann|bob _|COUNT+$count _|NOACK STREAMS $stream >|>|0
XACK $stream g $id
XPENDING $stream g
XCLAIM $stream g ann|bob 0 $id _|JUSTID
XAUTOCLAIM $stream g ann|bob 0 0|$id _|COUNT+$count _|JUSTID
PFADD $hll _|$many|$many+$many+$many
PFCOUNT|PFMERGE $hll _|$hll
GET $hll
GEOADD $geo _|_|NX|XX _|CH $lon $lat $word _|$lon+$lat+$word
GEOPOS|GEOHASH $geo $word $word
GEODIST $geo $word $word _|$unit
GEOSEARCH $geo FROMMEMBER+$word|FROMLONLAT+$lon+$lat BYRADIUS+$size|BYBOX+$size+$size $unit _|ASC|DESC _|COUNT+$count|COUNT+2+ANY _|WITHDIST _|WITHCOORD _|WITHHASH
GEOSEARCHSTORE $geo $geo FROMLONLAT $lon $lat BYRADIUS+$size|BYBOX+$size+$size $unit _|DESC _|COUNT+$count
GEORADIUS|GEORADIUS_RO $geo $lon $lat $size $unit _|WITHDIST _|ASC _|STORE+$geo
GEORADIUSBYMEMBER|GEORADIUSBYMEMBER_RO $geo $word $size $unit _|COUNT+$count _|STORE+$geo
SELECT 0|0|1
`

// blockingTemplates are used only inside MULTI, where they return at once.
const blockingTemplates = `
BLPOP|BRPOP $list $list 0
BLMOVE $list $list LEFT|RIGHT LEFT|RIGHT 0
BLMPOP 0 1 $list LEFT|RIGHT
BZPOPMIN|BZPOPMAX $zset $zset 0
BZMPOP 0 1 $zset MIN|MAX
`

// A randomCommand is a request and whether its reply's order is free.
type randomCommand struct {
	args      []string
	unordered bool
}

type commandGenerator struct {
	*rand.Rand
	lastID int
}

func (g *commandGenerator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *commandGenerator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *commandGenerator) command(from string) randomCommand {
	template, unordered := strings.CutPrefix(g.pick(strings.Split(strings.TrimSpace(from), "\n")...), "~")
	var args []string
	for word := range strings.FieldsSeq(template) {
		choice := g.pick(strings.Split(word, "|")...)
		if choice == "+" {
			args = append(args, choice)
		} else if choice != "_" {
			for part := range strings.SplitSeq(choice, "+") {
				args = append(args, g.fill(part))
			}
		}
	}
	// Ranges by name are defined only while all scores are equal, so that key is never spoiled.
	if g.oneIn(12) && !strings.Contains(template, " lex ") {
		args = g.spoil(args)
	}
	return randomCommand{args, unordered}
}

// spoil makes a command that is probably wrong, to compare the errors and their order.
func (g *commandGenerator) spoil(args []string) []string {
	junk := g.pick("junk", "", "-1", "1.5", "99999999999999999999", " 1")
	switch {
	case len(args) == 1 || g.oneIn(3):
		return append(args, junk)
	case g.oneIn(2):
		return args[:len(args)-1]
	}
	args[1+g.IntN(len(args)-1)] = junk
	return args
}

func (g *commandGenerator) fill(word string) string {
	switch word {
	case "$key":
		return g.pick("str", "hash", "list", "set", "zset", "stream") + g.pick("0", "1")
	case "$str", "$hash", "$list", "$set", "$zset", "$stream":
		if g.oneIn(15) {
			return g.fill("$key") // probably of another type
		}
		return word[1:] + g.pick("0", "1")
	case "$hll", "$geo":
		// These stay apart from other strings and sorted sets, of which Redis makes what C happens to.
		return g.pick(word[1:]+"0", word[1:]+"0", word[1:]+"1", g.pick("list0", word[1:]+"1"))
	case "$many":
		return strconv.Itoa(g.IntN(100_000))
	case "$lon", "$lat":
		return strconv.FormatFloat(g.NormFloat64()*3, 'f', 5, 64)
	case "$size":
		return g.pick("0", "150", "400.5", "900", "3000")
	case "$unit":
		return g.pick("km", "km", "mi", "m", "FT")
	case "$word":
		return g.pick("a", "b", "c", "d", "1", "2", "-3", "10")
	case "$val":
		return g.pick("", "text", "7", "-2", "1.5", "a\x00\r\n\xff", "9223372036854775807")
	case "$int":
		return strconv.Itoa(g.IntN(11) - 4)
	case "$count":
		return strconv.Itoa(g.IntN(6))
	case "$score":
		return g.pick("0", "1", "2", "-1", "2.5", "0.1", "1e3", "inf", "-inf")
	case "$bound":
		return g.pick("", "(") + g.fill("$score")
	case "$lex":
		return g.pick("-", "+", "["+g.fill("$word"), "("+g.fill("$word"))
	case "$future":
		return strconv.Itoa(9_000_000_000_000 + g.IntN(3))
	case "$next":
		g.lastID += g.IntN(2)
		return strconv.Itoa(g.lastID) + g.pick("-*", "-*", "-1")
	case "$id":
		return strconv.Itoa(max(g.lastID-g.IntN(4), 0)) + g.pick("", "-0", "-1")
	}
	return word
}
