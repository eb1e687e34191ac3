#!lua flags=allow-oom
-- Statements that span lines.
local rcall = redis.call
local options = {
  name = 'job',
  limits = {
    1, 2,
    3
  },
  key = KEYS[1],
}
rcall('HSET', 'job',
  'name', options.name,
  'key', options.key
)
local text = options.name ..
  ':' ..
  #options.limits
if text == 'x' or
  options.name == 'job' and
  not options.missing
then
  text = text
    .. '!'
else
  text = nil
end
local chosen = options.missing
  or options.name
  or 'none'
return redis.call(
  'HGET',
  'job',
  'name'
)
