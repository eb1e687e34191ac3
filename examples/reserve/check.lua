-- The stock that is gone must be the stock that the orders hold.
local gone = 1000000000 - redis.call('GET', KEYS[1])
local ordered = 0
for _, items in ipairs(redis.call('HVALS', KEYS[2])) do
  ordered = ordered + items
end
return gone == ordered or ordered .. ' items were ordered, but ' .. gone .. ' left the stock'
