-- Sells ARGV[1] tickets for a show. It looks safe, since a script is atomic.
-- report.txt is what `tandem compare --failure` finds, and mended.lua the cure.
local left = redis.call('HINCRBY', KEYS[1], 'left', -ARGV[1])
if left < 0 then
  return redis.error_reply('SOLDOUT not enough tickets')
end
redis.call('HINCRBY', KEYS[1], 'sold', ARGV[1])
return 1
