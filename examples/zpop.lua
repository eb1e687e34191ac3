-- Removes and returns the member with the lowest score, or nil if there is none.
--
--   redis-cli ZADD jobs 1 wash 2 dry
--   redis-cli --eval examples/zpop.lua jobs

local first = redis.call('ZRANGE', KEYS[1], 0, 0)
if #first == 0 then
  return nil
end
redis.call('ZREM', KEYS[1], first[1])
return first[1]
