-- Stands in for the redis table, and lets a command through only if all its
-- keys start with the prefix. It is joined into one line in front of a script,
-- so a comment must have a line to itself.
function(real, prefix, commands)
  local function strays(name, words)
    for i = 2, #words do
      local word = string.lower(tostring(words[i]))
      if name == 'copy' and i > 2 and word == 'db' or name ~= 'copy' and string.find(word, '*', 1, true) then
        return true
      end
    end
  end
  local function guarded(name, ...)
    local lower, words = string.lower(name), {...}
    local at = commands[lower]
    if not at and not real.call('COMMAND', 'INFO', name)[1] then
      return name, ...
    elseif not at or (lower == 'copy' or lower == 'sort' or lower == 'sort_ro') and strays(lower, words) then
      error(string.upper(name) .. ' is not a command that compare can keep within its prefix', 3)
    elseif not at[1] then
      words, at = real.call('COMMAND', 'GETKEYS', name, ...), {1, -1, 1}
    end
    for i = at[1], at[2] < 0 and #words + 1 + at[2] or math.min(at[2], #words), at[3] do
      local key = tostring(words[i])
      if string.sub(key, 1, #prefix) ~= prefix then
        error(string.upper(name) .. ' names the key "' .. key .. '", which is outside the prefix that compare owns', 3)
      end
    end
    return name, ...
  end
  return setmetatable({
    call = function(...) return real.call(guarded(...)) end,
    pcall = function(...) return real.pcall(guarded(...)) end,
  }, {__index = real})
end
