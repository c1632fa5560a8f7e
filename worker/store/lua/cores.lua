-- Stored cores. A version's data never change, and its number is not used again even after a
-- deletion. Tags, position and metadata are the core's details: one record for all its versions.

-- The most names that one call looks at.
local STRETCH = 1000
-- What a core costs in the index of one tag.
local TAG_BYTES = 128

local function latest_version(owner, name)
  return call('ZSCORE', key('cores', owner), name) and call('HGET', key('versions', owner), name)
end

local function core_blob(core)
  return key('blob', 'core', core.owner, core.version, core.name)
end

local function find_core(args)
  local version = args.version or latest_version(args.owner, args.name)
  local core = version and record('core', args.owner, version, args.name) or nil
  if core then core.details = record('details', args.owner, args.name) end
  return core
end

op.find_core = find_core

function op.get_core(args)
  local core = find_core(args) or refuse('no_core')
  core.blob = core_blob(core)
  return core
end

local function details_bytes(details)
  if not details then return 0 end
  return #details.tags + #details.metadata + TAG_BYTES * #cjson.decode(details.tags)
end

local function drop_details(owner, name, details)
  for _, tag in ipairs(cjson.decode(details.tags)) do
    call('ZREM', key('tagged', owner, tag), name)
    if call('EXISTS', key('tagged', owner, tag)) == 0 then call('ZREM', key('tags', owner), tag) end
  end
  call('DEL', key('details', owner, name))
  charge(owner, -details_bytes(details))
end

-- New details are worked out from a reading of the old ones, which `args.revision` names.
local function growth_of_details(old, args)
  if not args.details then return 0 end
  if (old and old.revision) ~= args.revision then refuse('stale') end
  return details_bytes(args.details) - details_bytes(old)
end

local function set_details(old, args)
  if not args.details then return end
  if old then drop_details(args.owner, args.name, old) end
  local name = key('details', args.owner, args.name)
  call('HSET', name, 'revision', next_sequence())
  for field, value in pairs(args.details) do call('HSET', name, field, value) end
  for _, tag in ipairs(cjson.decode(args.details.tags)) do
    call('ZADD', key('tagged', args.owner, tag), 0, args.name)
    call('ZADD', key('tags', args.owner), 0, tag)
  end
  charge(args.owner, details_bytes(args.details))
end

local function require_storage(owner, bytes)
  if bytes <= 0 then return end
  require_room()
  if not has_storage(owner, bytes) then refuse('max_storage_bytes') end
end

function op.describe_core(args)
  local old = (find_core(args) or refuse('no_core')).details
  require_storage(args.owner, growth_of_details(old, args))
  set_details(old, args)
  return find_core(args)
end

-- The same data make no new version. If they came from a file, its newer reading is noted.
local function put_again(core, args)
  local growth = args.is_read and #args.summary - #core.summary or 0
  require_storage(args.owner, growth + growth_of_details(core.details, args))
  if args.is_read and args.summary ~= core.summary then
    call('HSET', key('core', core.owner, core.version, core.name), 'summary', args.summary,
      'bytes', core.bytes + growth)
    charge(args.owner, growth)
  end
  set_details(core.details, args)
  return {core = find_core(args), created = false}
end

function op.put_core(args)
  local latest = find_core(args)
  if latest and latest.sha256 == args.sha256 then return put_again(latest, args) end
  local old = latest and latest.details
  require_blob(args.data)
  local bytes = RECORD_BYTES + args.data.size + #args.summary
  require_storage(args.owner, bytes + math.max(growth_of_details(old, args), 0))
  next_sequence()
  local version = call('HINCRBY', key('versions', args.owner), args.name, 1)
  call('HSET', key('core', args.owner, version, args.name), 'format', config.format,
    'owner', args.owner, 'name', args.name, 'version', version, 'created_at', now,
    'sha256', args.sha256, 'bytes', bytes, 'summary', args.summary)
  call('ZADD', key('cores', args.owner), 0, args.name)
  charge(args.owner, bytes)
  set_details(old, args)
  local core = find_core(args)
  put_blob(core_blob(core), args.data)
  return {core = core, created = true}
end

local function in_range(text, low, high)
  if not (low or high) then return true end
  local value = text and tonumber(text)
  if not value then return false end
  -- Only longitudes come so: their range crosses the date line.
  if low and high and low > high then return value >= low or value <= high end
  return value >= (low or value) and value <= (high or value)
end

local function has_metadata(text, wanted)
  local metadata = text and cjson.decode(text) or {}
  for _, pair in ipairs(wanted) do
    local value = metadata[pair[1]]
    if type(value) == 'boolean' then value = tostring(value) end
    if value == nil or value ~= pair[2] and value ~= tonumber(pair[2]) then return false end
  end
  return true
end

local function passes(name, args)
  if args.search and not name:lower():find(args.search:lower(), 1, true) then return false end
  for _, tag in ipairs(args.tags) do
    if not call('ZSCORE', key('tagged', args.owner, tag), name) then return false end
  end
  local details = key('details', args.owner, name)
  if args.latitude_min or args.latitude_max or args.longitude_min or args.longitude_max then
    local latitude, longitude = unpack(call('HMGET', details, 'latitude', 'longitude'))
    if not (in_range(latitude, args.latitude_min, args.latitude_max)
        and in_range(longitude, args.longitude_min, args.longitude_max)) then return false end
  end
  return #args.metadata == 0 or has_metadata(call('HGET', details, 'metadata'), args.metadata)
end

-- Walks the shortest index that holds every match, by name, a bounded stretch a call.
function op.list_cores(args)
  local shortest = key('cores', args.owner)
  for _, tag in ipairs(args.tags) do
    local tagged = key('tagged', args.owner, tag)
    if call('ZCARD', tagged) < call('ZCARD', shortest) then shortest = tagged end
  end
  local from, to = args.after and '(' .. args.after or '-', '+'
  if args.name then from, to = args.after and '+' or '[' .. args.name, '[' .. args.name end
  local names, cores = call('ZRANGEBYLEX', shortest, from, to, 'LIMIT', 0, STRETCH), {}
  for _, name in ipairs(names) do
    if passes(name, args) then cores[#cores + 1] = find_core({owner = args.owner, name = name}) end
    if #cores == args.most then return {cores = cores} end
  end
  return {cores = cores, resume = names[STRETCH]}
end

function op.list_versions(args)
  local latest, versions = find_core(args) or refuse('no_core'), {}
  local newest = math.min(tonumber(latest.version), (args.before or math.huge) - 1)
  for version = newest, math.max(newest - args.most + 1, 1), -1 do
    local core = find_core({owner = args.owner, name = args.name, version = version})
    if not core then break end
    versions[#versions + 1] = core
  end
  return versions
end

function op.list_tags(args)
  local tags = {}
  for i, tag in ipairs(call('ZRANGEBYLEX', key('tags', args.owner),
      args.after and '(' .. args.after or '-', '+', 'LIMIT', 0, args.most)) do
    tags[i] = {tag = tag, n_cores = call('ZCARD', key('tagged', args.owner, tag))}
  end
  return tags
end

function op.delete_core(args)
  local core = find_core(args) or refuse('no_core')
  call('ZREM', key('cores', args.owner), args.name)
  if core.details then drop_details(args.owner, args.name, core.details) end
  while core do
    retire_blob(core.owner, core_blob(core))
    call('DEL', key('core', core.owner, core.version, core.name))
    charge(core.owner, -core.bytes)
    core = record('core', core.owner, core.version - 1, core.name)
  end
end
