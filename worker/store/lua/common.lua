-- The files of this folder run as one script, so that each operation is one atomic step.
-- Redis does not roll a script back: an operation refuses before it writes anything.
-- Times are milliseconds on the store's clock, the one clock that all processes share.

local op = {}
local config = cjson.decode(ARGV[2])
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

-- What a record costs beside its data, so that empty ones count against the storage limit.
local RECORD_BYTES = 1024

local function key(...)
  return config.prefix .. table.concat({...}, ':')
end

local function family_of(name)
  return name:match('^[^:]*', #config.prefix + 1)
end

local backups = redis.call('ZRANGEBYSCORE', key('passing', 'backups'), 0, '+inf')

-- Every command goes through here, so that a running backup learns of each change.
-- Of a set, sorted or not, it is told the member, so these commands must name only one.
local BY_MEMBER = {SADD = 'set', SREM = 'set', ZADD = 'zset', ZREM = 'zset'}

local function call(command, ...)
  if #backups > 0 and config.writes[command] then
    local given = {...}
    local name = given[command == 'RENAME' and 2 or 1]
    if family_of(name) ~= 'passing' then
      local kind = BY_MEMBER[command]
      local change = cjson.encode(kind and {name, kind, given[#given]} or {name})
      for _, id in ipairs(backups) do redis.call('SADD', key('passing', 'changed', id), change) end
    end
  end
  return redis.call(command, ...)
end

local function drop_backup(id)
  call('ZREM', key('passing', 'backups'), id)
  call('UNLINK', key('passing', 'changed', id))
end

-- For what the service can do without. A server may also have had the command removed.
local function may(...)
  local known, allowed = pcall(redis.acl_check_cmd, ...)
  return known and allowed
end

local function announce_end(job)
  if may('PUBLISH', key('ended'), job.id) then redis.call('PUBLISH', key('ended'), job.id) end
end

function op.answer() end

function op.has_channel()
  return may('PUBLISH', key('ended'), '') and may('SUBSCRIBE', key('ended'))
end

local function refuse(code)
  error({err = 'REFUSED ' .. code})
end

local function to_table(flat)
  local fields = {}
  for i = 1, #flat, 2 do fields[flat[i]] = flat[i + 1] end
  return fields
end

local function record(...)
  local flat = call('HGETALL', key(...))
  return #flat > 0 and to_table(flat) or nil
end

local function owned(kind, args)
  local found = record(kind, args.id)
  if not found or found.owner ~= args.owner then refuse('no_' .. kind) end
  return found
end

local function count(name, amount)
  call('HINCRBY', key('counts'), name, amount or 1)
end

local function charge(owner, bytes)
  call('HINCRBY', key('storage'), owner, bytes)
end

local function has_storage(owner, bytes)
  return (call('HGET', key('storage'), owner) or 0) + bytes <= config.max_storage_bytes
end

local function memory()
  local info = may('INFO', 'memory') and redis.call('INFO', 'memory') or ''
  local function figure(name) return tonumber(info:match('\n' .. name .. ':(%d+)') or '') end
  return figure('used_memory'), figure('maxmemory')
end

-- New data stops at nine tenths of the memory: the rest is for finishing what was accepted.
-- Where that cannot be seen, Redis itself stops it at the cap. On disk, a compacted copy must fit.
local function require_room()
  local used, cap = memory()
  if cap and cap > 0 and used > 0.9 * cap then refuse('store_full') end
  if config.disk_room and config.disk_room < (used or 0) then refuse('disk_full') end
end

op.require_room = require_room

local function next_sequence()
  call('SET', key('format'), config.format, 'NX')
  return call('INCR', key('sequence'))
end
