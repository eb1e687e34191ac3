-- Admits up to ARGV[1] requests in a window of ARGV[2] milliseconds that opens
-- with the first of them. Returns 1 if this request is admitted and 0 if it isn't.
--
--   redis-cli --eval examples/ratelimit.lua requests:42 , 2 60000

local limit, window = tonumber(ARGV[1]), tonumber(ARGV[2])
-- Checked before any write: if PEXPIRE failed, the INCR would stay, for ever.
if not limit or not window or window ~= math.floor(window) then
  return redis.error_reply('ERR a rate limit needs a count and a window in milliseconds')
end

local used = tonumber(redis.call('GET', KEYS[1]) or 0)
if used >= limit then
  return 0
end
redis.call('INCR', KEYS[1])
if used == 0 then
  redis.call('PEXPIRE', KEYS[1], window)
end
return 1
