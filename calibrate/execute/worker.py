"""A worker process: it loads the target, then answers one line of JSON with another."""

import json
import os
import pickle
import sys
import time
import traceback

from calibrate.execute.targets import TAIL_BYTES, Trial
from calibrate.store.records import Outcome

END_OF_OUTPUT = b"\0\0\0\n"  # follows a failed run's output, so the coordinator knows that it has it all


def _failure(error: BaseException) -> Outcome:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not _ours(frame.filename)]
    text = "".join([*traceback.format_list(frames), *traceback.format_exception_only(error)])
    return Outcome("error", error=text[-TAIL_BYTES:].strip().encode(errors="replace").decode())


def _ours(filename: str) -> bool:
    return filename.startswith((sys.modules["calibrate"].__path__[0] + os.sep, "<frozen"))


def main() -> None:
    # The conversation moves to private descriptors: whatever the target prints or reads cannot disturb it.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def reply(outcome: Outcome) -> None:
        if outcome.status != "ok":
            os.write(2, END_OF_OUTPUT)
        replies.write(json.dumps(outcome).encode() + b"\n")
        replies.flush()

    try:
        sys.path[:], folder, target = pickle.load(requests)  # from the coordinator's pipe, never from a file
        os.chdir(folder)
        runner = pickle.loads(target).load()
    except BaseException as error:
        reply(_failure(error))
        return
    reply(Outcome("ok"))
    for line in requests:
        started = time.perf_counter()
        try:
            outcome = runner(Trial.from_line(line))
        except BaseException as error:  # sys.exit in a target is a failed run too
            outcome = _failure(error)
        reply(outcome._replace(seconds=outcome.seconds or time.perf_counter() - started))
