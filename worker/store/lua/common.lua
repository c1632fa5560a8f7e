-- The files of this folder run as one script, so that each operation is one atomic step.
-- Redis does not roll a script back: an operation refuses before it writes anything.
-- Times are milliseconds on the store's clock, the one clock that all processes share.

local op = {}
local call = redis.call
local config = cjson.decode(ARGV[2])
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

-- What a record costs beside its data, so that empty ones count against the storage limit.
local RECORD_BYTES = 1024

local function key(...)
  return config.prefix .. table.concat({...}, ':')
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

-- New data stops at nine tenths of the memory: the rest is for finishing what was accepted.
local function require_room()
  local info = call('INFO', 'memory')
  local most = tonumber(info:match('\nmaxmemory:(%d+)') or 0)
  if most > 0 and tonumber(info:match('used_memory:(%d+)')) > 0.9 * most then
    refuse('store_full')
  end
end

local function next_sequence()
  call('SET', key('format'), config.format, 'NX')
  return call('INCR', key('sequence'))
end

-- A blob comes as an argument or, when large, was sent ahead in pieces under a passing key.
local function require_blob(blob)
  if blob.staged and call('STRLEN', blob.staged) ~= blob.size then refuse('upload_lost') end
end

local function put_blob(name, blob)
  if blob.staged then
    call('RENAME', blob.staged, name)
    call('PERSIST', name)
  else
    call('SET', name, ARGV[3 + blob.argument])
  end
end

-- Blobs never change, so a backup reads them at leisure; until it ends they must stay.
local function drop_blob(name)
  local backup_left = call('PTTL', key('passing', 'backup'))
  if backup_left > 0 then call('PEXPIRE', name, backup_left) else call('UNLINK', name) end
end

local stored_format = call('GET', key('format'))
if stored_format == 'restoring' then refuse('restoring') end
if stored_format and tonumber(stored_format) > config.format then refuse('newer_format') end
