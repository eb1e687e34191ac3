package conformance

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// everyEvent makes each kind of keyspace event that doesn't wait for time or for memory to run out.
const everyEvent = `GET s; SET s 1; SET s 2 EX 100; PERSIST s; INCR s; INCRBYFLOAT s 1; APPEND s 1; SETRANGE s 0 1; SETBIT s 0 0
	SETBIT b 9 1; BITOP NOT b2 b; BITFIELD b SET u8 0 1; GETEX s EX 100; GETDEL s; MSET s 1 s2 2; GETSET s3 1; COPY s s4; EXPIRE s4 -1
	RENAME s s5; RENAME s5 s2; MOVE s2 1; DEL s3; EXISTS no; TTL no; MGET no no2; TYPE no
	RPUSH l 3 2 1; LPUSH l 4; LSET l 0 5; LINSERT l AFTER 5 6; LREM l 1 6; LTRIM l 0 2; SORT l STORE l2; LMOVE l l3 LEFT RIGHT; RPOP l; LPOP l
	SADD t a b c; SMOVE t t2 a; SREM t b; SINTERSTORE t3 t; SUNIONSTORE t3 t t2; SDIFFSTORE t3 t t; SPOP t
	HSET h a 1; HSETNX h b 1; HINCRBY h a 1; HINCRBYFLOAT h a 1; HDEL h a b
	ZADD z 1 a 2 b 3 c 4 d 5 e 6 f; ZINCRBY z 1 f; ZUNIONSTORE z2 1 z; ZINTERSTORE z3 1 z; ZDIFFSTORE z4 1 z; ZRANGESTORE z5 z 0 1
	ZREM z a; ZPOPMIN z; ZPOPMAX z; ZREMRANGEBYRANK z 0 0; ZREMRANGEBYSCORE z 4 4; ZREMRANGEBYLEX z - +
	PFADD p a; PFADD p a; PFCOUNT p; PFCOUNT no; PFMERGE p2 p no; GEOADD g 1 1 a; GEORADIUS g 1 1 1 km STORE g2; GEORADIUS no 1 1 1 km STORE g2
	GEOSEARCHSTORE g2 g FROMMEMBER a BYBOX 1 1 m; GEOPOS no a
	XADD x 1 a b; XADD x 2 a b; XGROUP CREATE x g 0; XGROUP CREATECONSUMER x g c; XREADGROUP GROUP g d STREAMS x >
	XGROUP SETID x g 0; XGROUP DELCONSUMER x g c; XGROUP DESTROY x g; XSETID x 9; XDEL x 1; XTRIM x MAXLEN 0; XGROUP CREATE x2 g 0 MKSTREAM`

// notifications returns a line for each command of everyEvent, with the messages that it caused.
func notifications(t *testing.T, addr, classes string) (heard []string) {
	c, listener := testkit.Dial(t, addr), testkit.Dial(t, addr)
	c.Do("FLUSHALL")
	c.Want("CONFIG SET notify-keyspace-events "+classes, "+OK")
	listener.Do("PSUBSCRIBE", "*")
	for line := range strings.SplitSeq(strings.ReplaceAll(everyEvent, "\n\t", "; "), "; ") {
		c.Do(strings.Fields(line)...)
		c.Do("PUBLISH", "end", "")
		for message := listener.Read(); message.Elems[2].Text != "end"; message = listener.Read() {
			line += ", " + message.Elems[2].Text + " " + message.Elems[3].Text
		}
		heard = append(heard, line)
	}
	return heard
}

func TestNotificationsAreThoseOfRedis(t *testing.T) {
	redis, tandem := testkit.Redis(t), testkit.Tandem(t, nil)
	for _, classes := range []string{"KEA", "EAnm", "Eg", "E$", "El", "Es", "Eh", "Ez", "Et", "En", "Km", "A"} {
		assert.Equal(t, notifications(t, redis, classes), notifications(t, tandem, classes), classes)
	}
}
