-- Reserves ARGV[2] items of the stock in KEYS[1] for the order ARGV[1], and
-- records the order in the hash KEYS[2]. Returns 1, or 0 if too few are left.

local wanted = tonumber(ARGV[2])
local left = tonumber(redis.call('GET', KEYS[1]) or 0)
if left < wanted then
  return 0
end
redis.call('SET', KEYS[1], left - wanted)
redis.call('HSET', KEYS[2], ARGV[1], wanted)
return 1
