-- Goes in front of a library, on one line like guard.lua. Only the chosen function
-- is registered, under a name that is nobody else's, and it runs behind the guard.
-- While a library loads there is no global but redis, and that is another table later.
local function real() return redis end
local redis, server
redis = {
  log = real().log,
  LOG_DEBUG = 0, LOG_VERBOSE = 1, LOG_NOTICE = 2, LOG_WARNING = 3,
  REDIS_VERSION = real().REDIS_VERSION, REDIS_VERSION_NUM = real().REDIS_VERSION_NUM,
  register_function = function(name, callback)
    local f = callback and {function_name = name, callback = callback} or name
    if f.function_name == $CHOSEN then
      local guarded
      real().register_function({function_name = $NAME, flags = f.flags, callback = function(keys, args)
        guarded = guarded or $GUARD
        redis, server = guarded, guarded
        return f.callback(keys, args)
      end})
    end
  end,
}
server = redis;
