-- Runs the operation that was asked for, on a store that is first brought up to today's format.

-- Each takes a store from its format to the next.
local migrations = {
  -- Format 1 had one line for all webhooks. Its other records are read as they are.
  [1] = function()
    for id, at in pairs(to_table(call('ZRANGE', key('webhooks'), 0, -1, 'WITHSCORES'))) do
      queue_webhook(record('job', id), at)
      call('ZREM', key('webhooks'), id)
    end
  end,
  -- Format 3 added cores' details and the indexes of their tags, which an earlier release would
  -- leave behind as it deleted a core. A core of format 2 is one that has no details.
  [2] = function() end,
}

local stored_format = call('GET', key('format'))
if stored_format == 'restoring' then refuse('restoring') end
stored_format = tonumber(stored_format or config.format)
if stored_format > config.format then refuse('newer_format') end

if MIGRATES then
  for format = stored_format, config.format - 1 do
    migrations[format]()
    call('SET', key('format'), format + 1)
  end
end

return cjson.encode({op[ARGV[1]](cjson.decode(ARGV[3]))})
