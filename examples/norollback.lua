-- Takes 30 from a balance, pushes a note on a list, and adds 30 to another
-- balance. When KEYS[2] is not a list, the push fails: redis.call then ends the
-- script, and redis.pcall goes on. Neither undoes the first write.
--
--   redis-cli MSET from 100 log text to 0
--   redis-cli --eval examples/norollback.lua from log to , call
--   redis-cli MGET from to

local run = ARGV[1] == 'pcall' and redis.pcall or redis.call

local debit = run('DECRBY', KEYS[1], 30)
local note = run('RPUSH', KEYS[2], 'moved')
local credit = run('INCRBY', KEYS[3], 30)
return {debit, note, credit}
