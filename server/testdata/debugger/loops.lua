local sum, seen = 0, {}
for i = 1, 3 do
  sum = sum + i
end
for i = 3, 1, -2 do sum = sum * 2 end
for i, key in ipairs(KEYS) do
  if i % 2 == 0 then
    seen[key] = true
  elseif i > 2 then
    break
  else
    seen[i] = key
  end
end
for k, v in next, {a = 1} do
end
local n = 0
while n < 3 do
  n = n + 1
  if n == 2 then
    sum = sum + 0.5
  end
end
while true do
  n = n - 1
  if n == 0 then break end
end
repeat
  local step = 1
  n = n + step
until n > step
do
  local a, b
  local c
  a, b = n, sum
end
while true do
  local left = n
  if left > 0 then
    local less = left - 1
    if less >= 0 then
      n = less
    end
  else
    break
  end
end
return {sum, n}
