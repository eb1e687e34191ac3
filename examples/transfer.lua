-- Moves ARGV[1] from one balance to another, unless that would take the first
-- below zero. Returns 1 if the amount moved and 0 if it didn't.
--
--   redis-cli SET checking 100
--   redis-cli --eval examples/transfer.lua checking savings , 30

local amount = tonumber(ARGV[1])
if not amount or amount <= 0 or amount ~= math.floor(amount) or KEYS[1] == KEYS[2] then
  return redis.error_reply('ERR a transfer needs two accounts and a positive amount')
end

local has = tonumber(redis.call('GET', KEYS[1]) or 0)
local other = tonumber(redis.call('GET', KEYS[2]) or 0)
if has < amount then
  return 0
end
redis.call('MSET', KEYS[1], has - amount, KEYS[2], other + amount)
return 1
