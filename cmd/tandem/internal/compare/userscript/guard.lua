-- Stands in for the redis table, and lets a command through only if all its
-- keys start with the prefix. It is joined into one line in front of a script,
-- so a comment must have a line to itself.
function(real, prefix, commands)
  local function check(name, words, first, last, step)
    for i = first, math.min(last, #words), step do
      local key = tostring(words[i])
      if string.sub(key, 1, #prefix) ~= prefix then
        error(string.upper(name) .. ' names the key "' .. key .. '", which is outside the prefix that compare owns', 4)
      end
    end
  end
  local function guarded(name, ...)
    local at = commands[string.lower(name)]
    if not at then
      error(string.upper(name) .. ' is not a command that compare can keep within its prefix', 3)
    end
    local words = {...}
    if at[1] > 0 then
      check(name, words, at[1], at[2] < 0 and #words + 1 + at[2] or at[2], at[3])
    end
    if at[4] > 0 then
      check(name, words, at[4] + 1, at[4] + (tonumber(words[at[4]]) or 0), 1)
    end
    return name, ...
  end
  return setmetatable({
    call = function(...) return real.call(guarded(...)) end,
    pcall = function(...) return real.pcall(guarded(...)) end,
  }, {__index = real})
end
