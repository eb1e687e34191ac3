-- Deletes a lock if it still holds the token ARGV[1]. Returns 1 if it did and 0
-- if the lock is gone or has a new owner.
--
--   redis-cli SET lock my-token NX PX 30000
--   redis-cli --eval examples/lock.lua lock , my-token

if redis.call('GET', KEYS[1]) ~= ARGV[1] then
  return 0
end
redis.call('DEL', KEYS[1])
return 1
