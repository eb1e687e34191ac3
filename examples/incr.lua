-- Adds one to a counter by reading it and writing it back, and returns the new value.
--
--   redis-cli --eval examples/incr.lua visits

local value = tonumber(redis.call('GET', KEYS[1]) or 0) + 1
redis.call('SET', KEYS[1], value)
return value
