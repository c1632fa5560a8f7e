-- A job's record is the truth about it. Its indexes, one a facet, serve listing and counting.

local function index(owner, facet)
  return key('index', owner, facet)
end

local function count_jobs(owner, status)
  return call('ZCARD', index(owner, 'status:' .. status))
end

local function is_active(job)
  return job ~= nil and (job.status == 'queued' or job.status == 'running')
end

local function leave_status(job)
  call('ZREM', key('backlog'), job.id)
  call('HDEL', key('job', job.id), 'stage')
  call('ZREM', index(job.owner, 'status:' .. job.status), job.id)
  count('jobs:' .. job.status, -1)
end

local function set_status(job, status)
  if job.status then leave_status(job) end
  job.status = status
  call('HSET', key('job', job.id), 'status', status)
  call('ZADD', index(job.owner, 'status:' .. status), job.sequence, job.id)
  count('jobs:' .. status)
  if status == 'queued' then call('ZADD', key('backlog'), job.created_at, job.id) end
end

-- The only way that a job ends.
local function conclude(job, status, failure)
  local name, expiry = key('job', job.id), now + config.result_ttl
  drop_tasks(job)
  set_status(job, status)
  call('HSET', name, 'finished_at', now, 'expires_at', expiry)
  if failure then call('HSET', name, 'error', cjson.encode(failure)) end
  call('ZADD', key('expiries'), expiry, job.id)
  if job.webhook then call('ZADD', key('webhooks'), now, job.id) end
  count('ended:' .. status)
  call('PUBLISH', key('ended'), job.id)
end

local function create_job(owner, new, failure)
  local name = key('job', new.id)
  local bytes = RECORD_BYTES + (failure and 0 or new.input.size)
  local sequence = next_sequence()
  call('HSET', name, 'format', config.format, 'id', new.id, 'owner', owner, 'sequence', sequence,
    'created_at', now, 'attempts', 0, 'bytes', bytes, 'facets', cjson.encode(new.facets))
  for field, value in pairs(new.fields) do call('HSET', name, field, value) end
  for _, facet in ipairs(new.facets) do call('ZADD', index(owner, facet), sequence, new.id) end
  charge(owner, bytes)
  local job = record('job', new.id)
  if failure then return conclude(job, 'failed', failure) end
  put_blob(key('blob', 'input', new.id), new.input)
  set_status(job, 'queued')
  create_task(job, job.id)
end

local function remove_job(job)
  drop_tasks(job)
  leave_status(job)
  for _, facet in ipairs(cjson.decode(job.facets)) do
    call('ZREM', index(job.owner, facet), job.id)
  end
  if job.idempotency then
    call('HDEL', job.idempotency, job.id)
    if call('HLEN', job.idempotency) == 1 then call('DEL', job.idempotency) end
  end
  call('ZREM', key('expiries'), job.id)
  call('ZREM', key('webhooks'), job.id)
  drop_blob(key('blob', 'input', job.id))
  drop_blob(key('blob', 'result', job.id))
  call('DEL', key('job', job.id))
  charge(job.owner, -job.bytes)
  call('PUBLISH', key('ended'), job.id)
end

local function limit_passed(owner, jobs)
  require_room()
  local bytes = 0
  for _, new in ipairs(jobs) do
    require_blob(new.input)
    bytes = bytes + RECORD_BYTES + new.input.size
  end
  local unfinished = count_jobs(owner, 'queued') + count_jobs(owner, 'running')
  if unfinished + #jobs > config.max_queued_jobs then return 'max_queued_jobs' end
  if not has_storage(owner, bytes) then return 'max_storage_bytes' end
end

-- The jobs that an idempotency key already made. The key lasts as long as any of them.
function op.replay(args)
  local seen = args.idempotency and record('idempotency', args.owner, args.idempotency.key)
  if not seen then return {} end
  if seen.fingerprint ~= args.idempotency.fingerprint then refuse('idempotency_conflict') end
  seen.fingerprint = nil
  local jobs = {}
  for id in pairs(seen) do jobs[#jobs + 1] = record('job', id) end
  table.sort(jobs, function(a, b) return tonumber(a.sequence) < tonumber(b.sequence) end)
  return jobs
end

function op.submit(args)
  local jobs = op.replay(args)
  if #jobs > 0 then return jobs end
  local passed = limit_passed(args.owner, args.jobs)
  if passed then refuse(passed) end
  for _, new in ipairs(args.jobs) do
    if args.idempotency then
      new.fields.idempotency = key('idempotency', args.owner, args.idempotency.key)
      call('HSET', new.fields.idempotency, 'fingerprint', args.idempotency.fingerprint, new.id, 1)
    end
    create_job(args.owner, new)
    jobs[#jobs + 1] = record('job', new.id)
  end
  return jobs
end

function op.get_job(args)
  return owned('job', args)
end

-- Walks the shortest of the facets' indexes, newest first, a bounded stretch a call.
function op.list_jobs(args)
  local indexes = {}
  for i, facet in ipairs(args.facets) do indexes[i] = index(args.owner, facet) end
  table.sort(indexes, function(a, b) return call('ZCARD', a) < call('ZCARD', b) end)
  local stretch = call('ZREVRANGEBYSCORE', indexes[1], args.before and '(' .. args.before or '+inf',
    '-inf', 'WITHSCORES', 'LIMIT', 0, 1000)
  local jobs = {}
  for i = 1, #stretch, 2 do
    local matches = true
    for j = 2, #indexes do matches = matches and call('ZSCORE', indexes[j], stretch[i]) end
    if matches then jobs[#jobs + 1] = record('job', stretch[i]) end
    if #jobs == args.most then return {jobs = jobs} end
  end
  return {jobs = jobs, resume = stretch[2000]}
end

function op.cancel_job(args)
  local job = owned('job', args)
  if is_active(job) then conclude(job, 'cancelled') end
  return record('job', args.id)
end

function op.delete_job(args)
  remove_job(owned('job', args))
end

-- Taking a delivery postpones it, so that it comes round again if its sender dies.
function op.take_webhooks(args)
  local jobs = {}
  for _, id in ipairs(call('ZRANGEBYSCORE', key('webhooks'), 0, now, 'LIMIT', 0, args.most)) do
    if tonumber(call('HGET', key('job', id), 'webhook_attempts') or 0) >= args.attempts then
      op.settle_webhook({id = id, status = 'failed', error = 'the last attempt was interrupted'})
    else
      call('ZADD', key('webhooks'), now + args.hold, id)
      call('HINCRBY', key('job', id), 'webhook_attempts', 1)
      jobs[#jobs + 1] = record('job', id)
    end
  end
  return jobs
end

function op.settle_webhook(args)
  if not call('ZSCORE', key('webhooks'), args.id) then return end
  call('HSET', key('job', args.id), 'webhook_status', args.status,
    'webhook_error', args.error or '')
  if args.status == 'pending' then
    call('ZADD', key('webhooks'), now + args.retry_in, args.id)
  else
    call('ZREM', key('webhooks'), args.id)
    count('webhooks:' .. args.status)
  end
end
