redis.call('HSET', KEYS[1], 'left', 10, 'sold', 0)
