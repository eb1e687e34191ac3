-- sell.lua again: it checks first, and then writes with one command.
local show = redis.call('HMGET', KEYS[1], 'left', 'sold')
if show[1] - ARGV[1] < 0 then
  return redis.error_reply('SOLDOUT not enough tickets')
end
redis.call('HSET', KEYS[1], 'left', show[1] - ARGV[1], 'sold', show[2] + ARGV[1])
return 1
