"""Loses a race on purpose and asks why, with redis-py: python3 examples/python/why.py [redis://127.0.0.1:6379]"""

import sys

import redis

url = sys.argv[1] if len(sys.argv) > 1 else "redis://127.0.0.1:6379"
rival = redis.Redis.from_url(url, client_name="rival")


def attempt(pipe: redis.client.Pipeline) -> None:
    pipe.watch("example:stock")
    rival.incr("example:stock")
    pipe.multi()
    pipe.decr("example:stock")
    pipe.execute()


client = redis.Redis.from_url(url, max_connections=1, decode_responses=True)
with client.pipeline() as pipe:
    try:
        attempt(pipe)  # watch, read, multi, write, execute
    except redis.WatchError:
        print(client.execute_command("TXN", "WHY"))
