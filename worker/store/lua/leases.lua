-- Who runs which task. Only the holder of a task's token may report on it or end it.

local function live_workers()
  return call('ZRANGEBYSCORE', key('passing', 'workers'), now, '+inf')
end

local function claimed_at(task)
  return tonumber(task.claimed_at or 0) -- release 0.2 did not note it
end

-- By its estimate, or by the time that its job has really had.
local function is_long(task)
  local spent = call('HGET', key('job', task.job), 'spent') or 0
  return task.lane == 'long' or spent + now - claimed_at(task) > config.quick_job
end

local function held_tasks(worker)
  local tasks = {}
  for i, id in ipairs(call('SMEMBERS', key('held', worker))) do tasks[i] = record('task', id) end
  return tasks
end

-- A worker's free slots, and whether its spare is open. The spare takes quick jobs only, and
-- only while long ones hold every slot, so a worker is otherwise as wide as it was asked to be.
local function capacity(worker)
  local slots = tonumber(call('HGET', key('passing', 'slots'), worker) or 0)
  local held, long = held_tasks(worker), 0
  for _, task in ipairs(held) do
    if is_long(task) then long = long + 1 end
  end
  return math.max(slots - #held, 0), slots > 0 and #held == slots and long == slots
end

local function precedes(a, b)
  for i = 1, #a do
    if a[i] ~= b[i] then return a[i] < b[i] end
  end
  return false
end

-- The owner with the fewest tasks running goes first, then the one served longest ago.
local function fairest_task(lanes)
  local best, best_rank
  for _, lane in ipairs(lanes) do
    for _, owner in ipairs(call('SMEMBERS', key('waiting', lane))) do
      local head = call('ZRANGE', key('queue', owner, lane), 0, 0, 'WITHSCORES')
      local served = tonumber(call('HGET', key('served'), owner) or 0)
      local rank = {call('SCARD', key('running', owner)), served, tonumber(head[2])}
      if not best or precedes(rank, best_rank) then best, best_rank = head[1], rank end
    end
  end
  return best and record('task', best)
end

-- A job on the spare inherits the next slot that is freed, so it must not pass a needier owner's.
local function task_for_spare()
  local task = fairest_task({'quick'})
  if not task then return nil end
  local neediest = fairest_task({'quick', 'long'})
  local function holds(owner) return call('SCARD', key('running', owner)) end
  return holds(task.owner) <= holds(neediest.owner) and task or nil
end

-- Defines an operation that does nothing, and answers false, for any but the task's holder.
local function for_holder(name, operation)
  op[name] = function(args)
    local task = record('task', args.id)
    if not task or task.token ~= args.token then return false end
    operation(task, record('job', task.job), args)
    return true
  end
end

local function requeue(task, job)
  set_state(task, 'queued')
  if not sum_up(job).running then set_status(job, 'queued') end
end

local function retry_or_fail(task, job)
  count('attempts_lost')
  if tonumber(task.attempts) < config.max_attempts then return requeue(task, job) end
  conclude(job, 'failed', {code = 'worker_lost', message = 'the process running this job died or '
    .. 'stopped answering in each of its ' .. task.attempts .. ' attempts (GLOSA_MAX_ATTEMPTS)'})
end

-- A task that is given up through no fault of its own has not used an attempt.
local function hand_back(task, job)
  call('HINCRBY', key('task', task.id), 'attempts', -1)
  requeue(task, job)
end

-- A result is one release's work. Queues again each part that another made; true if there was any.
local function redo_foreign_parts(job)
  local spent, redone = job.carried_spent or 0, false
  for part = 0, job.parts - 1 do
    local task = record('task', job.id .. '.' .. part)
    if task.release == config.release then
      spent = spent + task.spent
    else
      call('UNLINK', key('blob', 'part', task.id))
      call('HSET', key('task', task.id), 'attempts', 0)
      set_state(task, 'queued')
      redone = true
    end
  end
  call('HSET', key('job', job.id), 'spent', spent)
  return redone
end

-- Later rounds follow from the earlier ones, so none of them can be kept.
local function start_afresh(job)
  drop_tasks(job)
  call('HDEL', key('job', job.id), 'parts', 'spent', 'carried_by', 'carried_spent', 'round_start',
    'round_end')
  create_task(job, job.id)
end

function op.claim(args)
  local free, spare = capacity(args.worker)
  local task = free > 0 and fairest_task({'quick', 'long'}) or spare and task_for_spare()
  if not task then return nil end
  local job = record('job', task.job)
  if job.carried_by and job.carried_by ~= config.release then
    start_afresh(job)
    return op.claim(args)
  end
  if task.id == job.id and job.parts and redo_foreign_parts(job) then
    set_state(task, 'split')
    sum_up(job)
    return op.claim(args)
  end
  set_state(task, 'running')
  call('HSET', key('task', task.id), 'worker', args.worker, 'token', args.token,
    'attempts', task.attempts + 1, 'claimed_at', now)
  call('ZADD', key('leases'), now + config.lease, task.id)
  call('SADD', key('held', args.worker), task.id)
  call('HSET', key('served'), job.owner, next_sequence())
  if job.status == 'queued' then
    set_status(job, 'running')
    call('HSET', key('job', job.id), 'started_at', now, 'stage', 'starting')
  end
  sum_up(job)
  return {task = task.id, job = record('job', job.id)}
end

-- A quick job that overruns is long from then on. On the spare, it goes back to wait for a slot.
local function clear_quick_lane(worker, slots)
  local held, newest, all_long = held_tasks(worker), nil, true
  for _, task in ipairs(held) do
    if not is_long(task) then
      all_long = false
    elseif task.lane == 'quick' then
      move_to_long_lane(record('job', task.job))
    end
    if not newest or claimed_at(task) > claimed_at(newest) then newest = task end
  end
  if slots > 0 and #held > slots and all_long then
    hand_back(record('task', newest.id), record('job', newest.job))
  end
end

-- Says that the worker lives, renews the leases it vouches for, and lists all that it holds.
function op.heartbeat(args)
  call('ZADD', key('passing', 'workers'), now + config.lease, args.worker)
  call('HSET', key('passing', 'slots'), args.worker, args.slots)
  clear_quick_lane(args.worker, args.slots)
  local held = {}
  for _, id in ipairs(call('SMEMBERS', key('held', args.worker))) do
    local token = call('HGET', key('task', id), 'token')
    if args.tokens[token] then call('ZADD', key('leases'), now + config.lease, id) end
    held[token] = id
  end
  return held
end

for_holder('report_progress', function(task, job, args)
  call('HSET', key('task', task.id), 'progress', args.progress)
  call('HSET', key('job', job.id), 'stage', args.stage)
  sum_up(job)
end)

-- Splitting and joining are one attempt, so the first gives its count back to the second.
for_holder('split', function(task, job, args)
  local name = key('job', job.id)
  for _, id in ipairs(task_ids(job)) do
    if id ~= task.id then drop_task(id) end
  end
  if args.carried then
    put_blob(carried_blob(job), args.carried)
    call('HSET', name, 'carried_by', config.release, 'carried_spent', job.spent)
  end
  job.parts = args.parts
  call('HSET', name, 'parts', args.parts, 'stage', args.stage, 'round_start', args.round_start,
    'round_end', args.round_end)
  call('HINCRBY', key('task', task.id), 'attempts', -1)
  set_state(task, 'split')
  for _, id in ipairs(task_ids(job)) do
    if id ~= task.id then create_task(job, id) end
  end
end)

for_holder('store_part', function(task, job, args)
  put_blob(key('blob', 'part', task.id), args.output)
  call('HSET', key('task', task.id), 'release', config.release, 'spent', args.spent)
  local spent = call('HINCRBY', key('job', job.id), 'spent', args.spent)
  call('HSET', key('job', job.id), 'stage', args.stage)
  set_state(task, 'done')
  if job.lane == 'quick' and spent > config.quick_job then move_to_long_lane(job) end
  if sum_up(job).done == tonumber(job.parts) then set_state(record('task', job.id), 'queued') end
end)

for_holder('succeed', function(task, job, args)
  local name = key('job', job.id)
  put_blob(key('blob', 'result', job.id), args.result)
  call('HSET', name, 'bytes', job.bytes + args.result.size, 'progress', 1)
  charge(job.owner, args.result.size)
  if args.changes then call('HSET', name, 'changes', args.changes) end
  if args.baseline and record('schedule', job.schedule) then
    call('HSET', key('schedule', job.schedule), 'baseline', args.baseline,
      'baseline_fingerprint', job.fingerprint)
  end
  count('run_milliseconds', job.spent or math.max(now - job.started_at, 0))
  conclude(job, 'succeeded')
end)

for_holder('fail', function(task, job, args)
  conclude(job, 'failed', args.error)
end)

for_holder('lose', retry_or_fail)

for_holder('hand_back', hand_back)

-- As many wake-up calls as tasks could start now, less those that already wait in the broker.
function op.wakeups_wanted()
  local workers, free, spares = live_workers(), 0, 0
  for _, worker in ipairs(workers) do
    local slots, spare = capacity(worker)
    free, spares = free + slots, spares + (spare and 1 or 0)
  end
  local quick, long = call('SCARD', key('queued', 'quick')), call('SCARD', key('queued', 'long'))
  if spares > 0 and not task_for_spare() then spares = 0 end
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
  local lapsed = {}
  for _, id in ipairs(call('ZRANGEBYSCORE', key('leases'), 0, now, 'LIMIT', 0, 200)) do
    local task = record('task', id) -- gone if another part has just failed its job
    if task then
      retry_or_fail(task, record('job', task.job))
      lapsed[#lapsed + 1] = task.job
    end
  end
  for _, id in ipairs(call('ZRANGEBYSCORE', key('expiries'), 0, now, 'LIMIT', 0, 200)) do
    remove_job(record('job', id))
  end
  for _, worker in ipairs(call('ZRANGEBYSCORE', key('passing', 'workers'), 0, now - 1)) do
    call('ZREM', key('passing', 'workers'), worker)
    call('HDEL', key('passing', 'slots'), worker)
  end
  for _, id in ipairs(call('ZRANGEBYSCORE', key('passing', 'backups'), 0, now)) do
    drop_backup(id)
  end
  return lapsed
end

function op.statistics()
  local workers, bytes = 0, 0
  for _, worker in ipairs(live_workers()) do
    if call('HGET', key('passing', 'slots'), worker) ~= '0' then workers = workers + 1 end
  end
  local oldest = math.min(now, call('ZRANGE', key('backlog'), 0, 0, 'WITHSCORES')[2] or now)
  for _, used in ipairs(call('HVALS', key('storage'))) do bytes = bytes + used end
  local figures = record('counts') or {}
  figures.workers, figures.storage_bytes, figures.longest_wait = workers, bytes, now - oldest
  figures.memory_used, figures.memory_cap = memory()
  return figures
end
