-- Schedules. Every change bumps `revision`, so whoever acted on an older reading is refused.

local function request_blob(schedule)
  return key('blob', 'schedule', schedule.id, schedule.request_revision)
end

local function tick_claim(id)
  return key('passing', 'tick', id)
end

local function set_next_run(id, at)
  call('DEL', tick_claim(id))
  call('HINCRBY', key('schedule', id), 'revision', 1)
  if at then
    call('HSET', key('schedule', id), 'next_run_at', at)
    call('ZADD', key('due'), at, id)
  else
    call('HDEL', key('schedule', id), 'next_run_at')
    call('ZREM', key('due'), id)
  end
end

local function unchanged_schedule(args)
  local schedule = owned('schedule', args)
  if schedule.revision ~= args.revision then refuse('stale') end
  return schedule
end

function op.get_schedule(args)
  local schedule = owned('schedule', args)
  schedule.blob = request_blob(schedule)
  return schedule
end

function op.replay_schedule(args)
  local earlier = made_with_key('schedule', args)[1]
  return earlier and op.get_schedule(earlier)
end

function op.save_schedule(args)
  local earlier = op.replay_schedule(args)
  if earlier then return earlier end
  local name = key('schedule', args.id)
  local old = args.revision and unchanged_schedule(args)
  if not old and call('ZCARD', key('schedules', args.owner)) >= config.max_schedules then
    refuse('max_schedules')
  end
  if args.request then
    require_room()
    require_blob(args.request)
    local bytes = RECORD_BYTES + args.request.size
    local growth = bytes - (old and old.bytes or 0)
    if growth > 0 and not has_storage(args.owner, growth) then refuse('max_storage_bytes') end
    local sequence = next_sequence()
    if old then
      retire_blob(args.owner, request_blob(old))
    else
      call('HSET', name, 'format', config.format, 'id', args.id, 'owner', args.owner,
        'sequence', sequence, 'created_at', now)
      call('ZADD', key('schedules', args.owner), sequence, args.id)
      bind_key('schedule', args.id, args)
    end
    call('HSET', name, 'bytes', bytes, 'request_revision', sequence)
    put_blob(request_blob(record('schedule', args.id)), args.request)
    charge(args.owner, growth)
  end
  call('HSET', name, 'plan', args.plan)
  set_next_run(args.id, args.next_run_at)
  return op.get_schedule(args)
end

local function schedule_records(ids)
  local schedules = {}
  for i, id in ipairs(ids) do
    schedules[i] = record('schedule', id)
    schedules[i].blob = request_blob(schedules[i])
  end
  return schedules
end

function op.list_schedules(args)
  return schedule_records(call('ZREVRANGEBYSCORE', key('schedules', args.owner),
    args.before and '(' .. args.before or '+inf', '-inf', 'LIMIT', 0, args.most))
end

function op.due_schedules(args)
  local unclaimed = {}
  for _, id in ipairs(call('ZRANGEBYSCORE', key('due'), 0, args.now, 'LIMIT', 0, 100)) do
    if call('EXISTS', tick_claim(id)) == 0 then unclaimed[#unclaimed + 1] = id end
  end
  return schedule_records(unclaimed)
end

-- Preparing a run reads and checks all its cores, so one process does it. If that one dies or
-- dawdles, another tries, and the revision still lets only one of them fire.
function op.claim_tick(args)
  unchanged_schedule(args)
  require_room()
  return call('SET', tick_claim(args.id), 1, 'NX', 'PX', 3 * config.lease) and true
end

function op.delete_schedule(args)
  local schedule = owned('schedule', args)
  retire_blob(args.owner, request_blob(schedule))
  unbind_key(schedule)
  set_next_run(args.id, nil)
  call('ZREM', key('schedules', args.owner), args.id)
  call('DEL', key('schedule', args.id))
  charge(args.owner, -schedule.bytes)
end

local function is_running(schedule)
  return schedule.last_job and is_active(record('job', schedule.last_job))
end

local function start_run(schedule, new, failure)
  create_job(schedule.owner, new, failure)
  call('HSET', key('schedule', schedule.id), 'last_job', new.id)
end

function op.run_schedule(args)
  local earlier = op.replay(args)[1]
  if earlier then return earlier end
  local schedule = owned('schedule', args)
  if is_running(schedule) then refuse('run_in_progress') end
  local passed = limit_passed(args.owner, {args.job})
  if passed then refuse(passed) end
  start_run(schedule, args.job)
  bind_key('job', args.job.id, args)
  return record('job', args.job.id)
end

-- Making the job and moving the next run are one step, so a tick fires once and only once.
function op.fire_schedule(args)
  local schedule, outcome = unchanged_schedule(args), 'started'
  if is_running(schedule) then
    outcome = 'skipped_overlap'
  elseif args.failure then
    outcome = 'refused'
    start_run(schedule, args.job, args.failure)
  elseif args.skip_unchanged and schedule.baseline_fingerprint == args.job.fields.fingerprint then
    outcome = 'skipped_unchanged'
  else
    local passed = limit_passed(args.owner, {args.job})
    if passed then refuse(passed) end
    start_run(schedule, args.job)
  end
  call('HSET', key('schedule', args.id), 'tick_at', schedule.next_run_at, 'tick_outcome', outcome)
  set_next_run(args.id, args.next_run_at)
  count('ticks:' .. outcome)
  return outcome
end
