local total = 0
local function add(n, ...)
  total = total + n
  return total, ...
end
local function count(...)
  return arg.n
end
local function factorial(n)
  if n <= 1 then
    return 1
  end
  return n * factorial(n - 1)
end
local function relay(n)
  return add(n, 'extra')
end
local account = {balance = 5}
function account:deposit(amount)
  self.balance = self.balance + amount
end
local counters = {}
for i = 1, 2 do
  local calls = 0
  counters[i] = function()
    calls = calls + i
    return calls
  end
end
account:deposit(factorial(3))
relay(counters[2]())
local list = {3, 1, 2}
table.sort(list, function(a, b)
  return a < b
end)
local generate = coroutine.wrap(function(first)
  local second = coroutine.yield(first + 1)
  return second * 2
end)
local lazy = setmetatable({}, {__index = function(_, key)
  return key .. '!'
end})
return {generate(1), generate(4), lazy.x, count(1, 2), total}
