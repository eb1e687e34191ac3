-- More stock than a run can use up.
redis.call('SET', KEYS[1], 1000000000)
