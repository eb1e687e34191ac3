local show = redis.call('HMGET', KEYS[1], 'left', 'sold')
local tickets = show[1] + show[2]
return tickets == 10 or 'left and sold add up to ' .. tickets .. ', not 10'
