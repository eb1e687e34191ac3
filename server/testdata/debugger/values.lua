local big, cycle = cjson.decode('[' .. ('1000.5,'):rep(200) .. '1e100]'), {}
cycle.self = cycle
local mixed = {1, 'a\t"b"', [10] = false, f = type, null = cjson.null, far = -1 / 0}
redis.debug(mixed, nil, 1234567, big)
redis.debug()
if redis.breakpoint() then
  mixed = nil
end
return mixed.field
