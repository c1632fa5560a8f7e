-- Who runs which job. Only the holder of a job's token may report on it or end it.

local function live_workers()
  return call('ZRANGEBYSCORE', key('passing', 'workers'), now, '+inf')
end

-- A worker's free slots, and whether its spare is open. The spare takes quick jobs only, and
-- only while long ones hold every slot, so a worker is otherwise as wide as it was asked to be.
local function capacity(worker)
  local slots = tonumber(call('HGET', key('passing', 'slots'), worker) or 0)
  local held, long = call('SMEMBERS', key('held', worker)), 0
  for _, id in ipairs(held) do
    local lane, started = unpack(call('HMGET', key('job', id), 'lane', 'started_at'))
    if lane == 'long' or now - started > config.quick_job then long = long + 1 end
  end
  return math.max(slots - #held, 0), slots > 0 and #held == slots and long == slots
end

local function precedes(a, b)
  for i = 1, #a do
    if a[i] ~= b[i] then return a[i] < b[i] end
  end
  return false
end

-- The owner with the fewest jobs running goes first, then the one served longest ago.
local function fairest_job(lanes)
  local best, best_rank
  for _, lane in ipairs(lanes) do
    for _, owner in ipairs(call('SMEMBERS', key('waiting', lane))) do
      local head = call('ZRANGE', key('queue', owner, lane), 0, 0, 'WITHSCORES')
      local served = tonumber(call('HGET', key('served'), owner) or 0)
      local rank = {count_jobs(owner, 'running'), served, tonumber(head[2])}
      if not best or precedes(rank, best_rank) then best, best_rank = head[1], rank end
    end
  end
  return best and record('job', best)
end

local function held_job(args)
  local job = record('job', args.id)
  return job and job.token == args.token and job or nil
end

local function requeue(job)
  set_status(job, 'queued')
  call('HSET', key('job', job.id), 'progress', 0)
end

local function retry_or_fail(job)
  count('attempts_lost')
  if tonumber(job.attempts) < config.max_attempts then return requeue(job) end
  conclude(job, 'failed', {code = 'worker_lost', message = 'the process running this job died or '
    .. 'stopped answering in each of its ' .. job.attempts .. ' attempts (GLOSA_MAX_ATTEMPTS)'})
end

function op.claim(args)
  local free, spare = capacity(args.worker)
  local job = fairest_job(free > 0 and {'quick', 'long'} or spare and {'quick'} or {})
  if not job then return nil end
  set_status(job, 'running')
  call('HSET', key('job', job.id), 'worker', args.worker, 'token', args.token, 'started_at', now,
    'attempts', job.attempts + 1, 'stage', 'starting', 'progress', 0)
  call('ZADD', key('leases'), now + config.lease, job.id)
  call('SADD', key('held', args.worker), job.id)
  call('HSET', key('served'), job.owner, next_sequence())
  return record('job', job.id)
end

-- Says that the worker lives, renews the leases it vouches for, and lists all that it holds.
function op.heartbeat(args)
  call('ZADD', key('passing', 'workers'), now + config.lease, args.worker)
  call('HSET', key('passing', 'slots'), args.worker, args.slots)
  local held = {}
  for _, id in ipairs(call('SMEMBERS', key('held', args.worker))) do
    local token = call('HGET', key('job', id), 'token')
    if args.tokens[token] then call('ZADD', key('leases'), now + config.lease, id) end
    held[token] = id
  end
  return held
end

function op.report_progress(args)
  if not held_job(args) then return false end
  call('HSET', key('job', args.id), 'stage', args.stage, 'progress', args.progress)
  return true
end

function op.succeed(args)
  local job = held_job(args)
  if not job then return false end
  local name = key('job', job.id)
  put_blob(key('blob', 'result', job.id), args.result)
  call('HSET', name, 'bytes', job.bytes + args.result.size, 'progress', 1)
  charge(job.owner, args.result.size)
  if args.changes then call('HSET', name, 'changes', args.changes) end
  if args.baseline and record('schedule', job.schedule) then
    call('HSET', key('schedule', job.schedule), 'baseline', args.baseline,
      'baseline_fingerprint', job.fingerprint)
  end
  count('run_milliseconds', math.max(now - job.started_at, 0))
  conclude(job, 'succeeded')
  return true
end

function op.fail(args)
  local job = held_job(args)
  if job then conclude(job, 'failed', args.error) end
  return job ~= nil
end

function op.lose(args)
  local job = held_job(args)
  if job then retry_or_fail(job) end
  return job ~= nil
end

-- A job given up by a worker that was told to stop has not used an attempt.
function op.hand_back(args)
  local job = held_job(args)
  if job then
    call('HINCRBY', key('job', job.id), 'attempts', -1)
    requeue(job)
  end
  return job ~= nil
end

-- As many wake-up calls as jobs could start now, less those that already wait in the broker.
function op.wakeups_wanted()
  local workers, free, spares = live_workers(), 0, 0
  for _, worker in ipairs(workers) do
    local slots, spare = capacity(worker)
    free, spares = free + slots, spares + (spare and 1 or 0)
  end
  local quick, long = call('ZCARD', key('queued', 'quick')), call('ZCARD', key('queued', 'long'))
  local startable = math.min(quick + long, free + math.min(spares, quick))
  return {calls = math.max(startable - call('LLEN', config.wake_queue), 0), workers = #workers}
end

function op.sweep()
  -- A gap between sweeps means that the store was away, and then nobody could renew a lease.
  local gap = now - (call('SET', key('passing', 'swept'), now, 'GET') or now)
  if gap > config.lease / 2 then
    for id, expiry in pairs(to_table(call('ZRANGE', key('leases'), 0, -1, 'WITHSCORES'))) do
      call('ZADD', key('leases'), math.min(expiry + gap, now + config.lease), id)
    end
  end
  local lapsed = call('ZRANGEBYSCORE', key('leases'), 0, now, 'LIMIT', 0, 200)
  for _, id in ipairs(lapsed) do retry_or_fail(record('job', id)) end
  for _, id in ipairs(call('ZRANGEBYSCORE', key('expiries'), 0, now, 'LIMIT', 0, 200)) do
    remove_job(record('job', id))
  end
  for _, worker in ipairs(call('ZRANGEBYSCORE', key('passing', 'workers'), 0, now - 1)) do
    call('ZREM', key('passing', 'workers'), worker)
    call('HDEL', key('passing', 'slots'), worker)
  end
  return lapsed
end

function op.statistics()
  local workers, oldest, bytes = 0, now, 0
  for _, worker in ipairs(live_workers()) do
    if call('HGET', key('passing', 'slots'), worker) ~= '0' then workers = workers + 1 end
  end
  for _, lane in ipairs({'quick', 'long'}) do
    oldest = math.min(oldest, call('ZRANGE', key('queued', lane), 0, 0, 'WITHSCORES')[2] or now)
  end
  for _, used in ipairs(call('HVALS', key('storage'))) do bytes = bytes + used end
  local figures = record('counts') or {}
  figures.workers, figures.storage_bytes, figures.longest_wait = workers, bytes, now - oldest
  return figures
end
