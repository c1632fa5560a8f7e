-- Every lasting key at one instant. Blobs are only named: they are read afterwards.
function op.snapshot(args)
  call('SET', key('passing', 'backup'), 1, 'PX', args.hold)
  local readers = {
    string = function(name) return call('GET', name) end,
    hash = function(name) return record(name:sub(#config.prefix + 1)) end,
    set = function(name) return call('SMEMBERS', name) end,
    zset = function(name) return to_table(call('ZRANGE', name, 0, -1, 'WITHSCORES')) end,
  }
  local entries = {}
  for _, name in ipairs(call('KEYS', key('*'))) do
    local family = name:match('^[^:]*', #config.prefix + 1)
    if family == 'blob' then
      if call('PTTL', name) < 0 then entries[#entries + 1] = {key = name, type = 'blob'} end
    elseif family ~= 'passing' then
      local kind = call('TYPE', name).ok
      entries[#entries + 1] = {key = name, type = kind, value = readers[kind](name)}
    end
  end
  return entries
end
