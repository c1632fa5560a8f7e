"""What GLOSA's Redis user must be allowed: no channel, and nothing that Redis calls dangerous."""

import json
from collections.abc import Sequence
from typing import Any

from redis.exceptions import NoPermissionError, ResponseError


def _commands(by_arguments: dict[int, str]) -> dict[str, int]:
    return {name: count for count, names in by_arguments.items() for name in names.split()}


# Each with the fewest arguments that it takes, since Redis judges only a whole command.
WRITES = _commands(
    {
        1: "DEL INCR PERSIST SPOP UNLINK",
        2: "APPEND BRPOP EXPIRE HDEL LPUSH RENAME SADD SET SREM ZREM",
        3: "HINCRBY HSET ZADD",
    }
)
NEEDED = WRITES | _commands(
    {
        0: "EXEC MULTI PING TIME",
        1: "EXISTS GET HGETALL HLEN HVALS LLEN PTTL SCAN SCARD SMEMBERS STRLEN TYPE ZCARD",
        2: "HGET HMGET SISMEMBER SSCAN ZSCAN ZSCORE",
        3: "ZRANGE ZRANGEBYLEX ZRANGEBYSCORE ZREVRANGEBYSCORE",
    }
)
# Without these the check itself is denied.
_TO_ASK = ("EVALSHA", "SCRIPT|LOAD", "SELECT")
RULES = " ".join(("~glosa*", *sorted(f"+{name.lower()}" for name in (*NEEDED, *_TO_ASK))))

# It runs before any other script, so its flag is what turns a cluster away.
_DENIED = """#!lua flags=no-writes,no-cluster
local denied = {}
for i, command in ipairs(cjson.decode(ARGV[1])) do
  local known, allowed = pcall(redis.acl_check_cmd, unpack(command))
  if not (known and allowed) then denied[#denied + 1] = i - 1 end
end
return denied
"""


def missing(client: Any, keys: Sequence[str]) -> list[str]:
    """The commands that the client's user may not run on all of `keys`."""
    asked = [[name, *[key] * count] for name, count in NEEDED.items() for key in keys]
    denied = client.register_script(_DENIED)(args=[json.dumps(asked)])
    return sorted({asked[place][0] for place in denied})


def is_denial(error: ResponseError) -> bool:
    in_a_script = ("ACL failure", "The user executing the script")
    return isinstance(error, NoPermissionError) or any(words in str(error) for words in in_a_script)


def advice(lacking: str) -> str:
    return f"the Redis user lacks {lacking}. It needs these ACL rules: {RULES}"
