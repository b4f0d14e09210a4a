"""A Stepwell worker on Python's standard library alone. It does the remote task of the `word-count` example.

    STEPWELL_URL=http://127.0.0.1:3000 STEPWELL_TOKEN=... python3 examples/worker.py

To make your own, copy this file and replace `count_words`. It does one task at a time, so start as many as you need.
"""

import http.client
import json
import os
import signal
import socket
import sys
import threading
import time
import traceback
import urllib.error
import urllib.parse
import urllib.request

URL = os.environ.get("STEPWELL_URL", "http://127.0.0.1:3000").rstrip("/")
TOKEN = os.environ.get("STEPWELL_TOKEN")
NAME = f"{socket.gethostname()}-{os.getpid()}"
POLL_SECONDS = 20


class PermanentError(Exception):
    """Fails the task with no further attempt."""


class TaskLost(Exception):
    """The task was cancelled, or its lease ran out. Its result would be ignored."""


class Refused(Exception):
    """The service has refused a request, and would again."""


def count_words(task):
    """Counts line by line. After a crash, the next attempt goes on from the checkpoint."""
    lines = task.input["text"].splitlines()
    if not lines:
        raise PermanentError("The text is empty.")
    done = task.checkpoint or {"lines": 0, "words": 0}
    for line in lines[done["lines"] :]:
        task.sleep(task.input["secondsPerLine"])
        done = {"lines": done["lines"] + 1, "words": done["words"] + len(line.split())}
        task.heartbeat(checkpoint=done, progress={"done": done["lines"], "total": len(lines)})
    return {"words": done["words"]}


def post(path, body, timeout=10):
    """Gives the response. While the service is away or overloaded, it keeps trying."""
    headers = {"Content-Type": "application/json"}
    if TOKEN:
        headers["Authorization"] = f"Bearer {TOKEN}"
    request = urllib.request.Request(URL + path, json.dumps(body, allow_nan=False).encode(), headers)
    delay = 0.1
    while True:
        try:
            with urllib.request.urlopen(request, timeout=timeout) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            if error.code == 409:
                raise TaskLost(json.load(error)["detail"]) from None
            if error.code < 500 and error.code != 429:
                raise Refused(f"{error.code} {error.read().decode(errors='replace')}") from None
            problem = error
        except (OSError, http.client.HTTPException) as error:
            problem = error
        print(f"Cannot reach {URL} ({problem}); trying again.", file=sys.stderr)
        time.sleep(delay)
        delay = min(2 * delay, 5)


class Task:
    """A claimed task. While it is open, a thread renews its lease."""

    def __init__(self, fields):
        self.input = fields["input"]
        self.checkpoint = fields["checkpoint"]
        self.attempt = fields["attempt"]
        # The same on every attempt: pass it to whatever you call as an idempotency key.
        self.key = fields["key"]
        self._path = f"/tasks/{fields['id']}"
        self._period = min(fields["leaseMs"] / 3000, 10)
        self._over = threading.Event()

    def __enter__(self):
        threading.Thread(target=self._keep_lease, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._over.set()

    def heartbeat(self, **fields):
        """Stores any of `progress`, `checkpoint` and `chunks`. With chunks, give `chunksFrom` too."""
        self.send("heartbeat", fields)

    def sleep(self, seconds):
        """Sleeps, and raises as soon as the task is known to be lost."""
        if self._over.wait(seconds):
            raise TaskLost("The task is no longer this worker's.")

    def send(self, verb, body):
        post(f"{self._path}/{verb}", body)

    def _keep_lease(self):
        try:
            while not self._over.wait(self._period):
                self.heartbeat()
        except (TaskLost, Refused):
            self._over.set()


def run(task, handler):
    try:
        result = handler(task)
        try:
            task.send("complete", {"result": result})
        except (Refused, TypeError, ValueError) as error:
            raise PermanentError(f"The result cannot be stored: {error}") from error
    except TaskLost:
        raise
    except Exception as error:
        described = {"name": type(error).__name__, "message": str(error), "stack": traceback.format_exc()}
        task.send("fail", {"error": described, "retryable": not isinstance(error, PermanentError)})


def work(queue, handler):
    """Does the queue's tasks. At SIGTERM or Ctrl-C it finishes the one that it has, and returns."""
    is_busy = is_stopping = False

    def stop(*_):
        nonlocal is_stopping
        if is_stopping or not is_busy:
            sys.exit(0)
        is_stopping = True

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    claim = f"/queues/{urllib.parse.quote(queue, safe='')}/claim"
    while not is_stopping:
        is_busy = False
        tasks = post(claim, {"worker": NAME, "wait": f"{POLL_SECONDS}s"}, POLL_SECONDS + 10)["tasks"]
        is_busy = True
        for fields in tasks:
            try:
                with Task(fields) as task:
                    run(task, handler)
            except TaskLost as lost:
                print(f"Job {fields['job']}: {lost}", file=sys.stderr)


if __name__ == "__main__":
    try:
        work("word-count", count_words)
    except Refused as refusal:
        sys.exit(f"The service has refused this worker: {refusal}")
