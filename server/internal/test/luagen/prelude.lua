-- A collection would let Lua forget removed keys, and change the order of pairs by chance.
collectgarbage('stop')
local trace, fuel = {}, 150
local function name(v)
  local kind = type(v)
  if kind == 'number' then return v ~= v and 'nan' or string.format('%.17g', v) end
  if kind == 'string' then return v:sub(1, 120) end
  return (kind == 'nil' or kind == 'boolean') and tostring(v) or kind
end
local function show(v, depth)
  if type(v) ~= 'table' or depth == 0 then return name(v) end
  local parts = {'#' .. #v}
  for k, item in next, v do
    if #parts > 70 then break end
    parts[#parts + 1] = name(k) .. '=' .. show(item, depth - 1)
  end
  return '{' .. table.concat(parts, ' ') .. '}'
end
local function log(...)
  if #trace < 400 then
    local values = {...}
    for i = 1, select('#', ...) do values[i] = show(values[i], 2) end
    trace[#trace + 1] = table.concat(values, ', ')
  end
  return ...
end
local function spent() fuel = fuel - 1 return fuel < 0 end
local function key(v)
  local kind = type(v)
  return (kind == 'table' or kind == 'function' or kind == 'thread') and kind or v
end
local meta = {}
for _, event in ipairs{'add', 'sub', 'mul', 'div', 'mod', 'pow', 'unm', 'concat', 'eq', 'lt', 'le', 'call'} do
  meta['__' .. event] = function(a, b) log(event, name(a), name(b)) return event ~= 'lt' and #event end
end
function meta.__index(_, k) log('index', name(k)) return type(k) == 'number' and k or nil end
function meta.__newindex(t, k, v) log('newindex', name(k)) if v then rawset(t, k, v) end end
local function finish(...) log(...) collectgarbage('restart') return table.concat(trace, '\n') end
