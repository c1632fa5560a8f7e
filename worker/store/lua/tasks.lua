-- A task is what a worker claims. An unfinished job has one, under its own id. That task may split
-- into parts, which are tasks too; it then waits for them all, and runs again to join their work.
-- Or it splits anew, for another round, and what the earlier rounds gave is carried in one blob.

local function task_ids(job)
  local ids = {job.id}
  for part = 0, (job.parts or 0) - 1 do ids[#ids + 1] = job.id .. '.' .. part end
  return ids
end

local function leave_state(task)
  if task.state == 'queued' then
    local queue = key('queue', task.owner, task.lane)
    call('ZREM', queue, task.id)
    call('SREM', key('queued', task.lane), task.id)
    if call('EXISTS', queue) == 0 then call('SREM', key('waiting', task.lane), task.owner) end
  elseif task.state == 'running' then
    call('ZREM', key('leases'), task.id)
    call('SREM', key('held', task.worker), task.id)
    call('SREM', key('running', task.owner), task.id)
    call('HDEL', key('task', task.id), 'token', 'worker', 'claimed_at')
  end
end

-- The states are queued, running, split (waiting for its parts) and done (a part that is stored).
local function set_state(task, state)
  leave_state(task)
  task.state = state
  call('HSET', key('task', task.id), 'state', state, 'progress', state == 'done' and 1 or 0)
  if state == 'queued' then
    call('ZADD', key('queue', task.owner, task.lane), task.sequence, task.id)
    call('SADD', key('queued', task.lane), task.id)
    call('SADD', key('waiting', task.lane), task.owner)
  elseif state == 'running' then
    call('SADD', key('running', task.owner), task.id)
  end
end

local function create_task(job, id)
  call('HSET', key('task', id), 'id', id, 'job', job.id, 'owner', job.owner, 'lane', job.lane,
    'sequence', job.sequence, 'attempts', 0)
  set_state(record('task', id), 'queued')
end

local function move_to_long_lane(job)
  call('HSET', key('job', job.id), 'lane', 'long')
  for _, id in ipairs(task_ids(job)) do
    local task = record('task', id)
    local is_queued = task.state == 'queued'
    if is_queued then leave_state(task) end
    task.lane = 'long'
    call('HSET', key('task', id), 'lane', 'long')
    if is_queued then set_state(task, 'queued') end
  end
end

-- Whoever still runs it has lost its lease.
local function drop_task(id)
  local task = record('task', id)
  if task then leave_state(task) end
  if task and task.state == 'done' then call('UNLINK', key('blob', 'part', id)) end
  call('DEL', key('task', id))
end

local function carried_blob(job)
  return key('blob', 'part', job.id .. '.carried')
end

local function drop_tasks(job)
  for _, id in ipairs(task_ids(job)) do drop_task(id) end
  if job.carried_by then call('UNLINK', carried_blob(job)) end
end

-- Shows the tasks' attempts and progress on their job. Gives how many are in each state.
local function sum_up(job)
  local ids, states, attempts, progress = task_ids(job), {}, 0, 0
  for _, id in ipairs(ids) do
    local task = call('HMGET', key('task', id), 'state', 'attempts', 'progress')
    states[task[1]] = (states[task[1]] or 0) + 1
    attempts, progress = math.max(attempts, task[2]), progress + task[3]
  end
  local from, to = job.round_start or 0, job.round_end or 1
  call('HSET', key('job', job.id), 'attempts', attempts,
    'progress', string.format('%.3f', from + (to - from) * progress / #ids))
  return states
end
