"""What runs in Spark's Python workers: it moves frames to and from Node, and decodes no element.

A frame is (channel, index, body). Its channel is the step id of an exchange, or one of the two below.
"""

import ctypes
import json
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import zipimport

from pyspark import SparkFiles
from pyspark.accumulators import AccumulatorParam

TO_DRIVER, REPORT = -1, -2
BUCKETS = 4096
PR_SET_PDEATHSIG = 1
TAIL_BYTES = 8192

# Before each task PySpark has Python list its own archives again, once for each package in them.
# That takes longer than starting Node does, and they never change.
zipimport.zipimporter.invalidate_caches = lambda self: None


class TaskTrouble(Exception):
    """Its text survives Spark's wrapping, and the Node side finds it there."""

    def __init__(self, kind, **details):
        details.update(kind=kind, host=socket.gethostname())
        super().__init__("<<beamfuse %s>>" % json.dumps(details).encode().hex())


class Notices(AccumulatorParam):
    """Tells the driver of each task as it ends, long before the job does."""

    listener = None

    def zero(self, value):
        return []

    def addInPlace(self, value1, value2):
        if Notices.listener is None:
            return value1 + value2
        for notice in value2:
            Notices.listener(*notice)
        return []


def _ending_with_us():
    """Spark cancels a task by killing this process, which Node would not notice in a loop."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def _start(job, descriptors, log):
    folder = os.path.realpath(SparkFiles.get(job["archive"]))
    command = [job["node"],  folder + job["entry"], folder, *map(str, descriptors)]
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=descriptors,
            env={**os.environ, **job["env"]},
            preexec_fn=_ending_with_us(),
        )
    except OSError as error:
        raise TaskTrouble("no node", node=job["node"], reason=error.strerror) from None


def _feed(descriptor, blobs, failures):
    try:
        with open(descriptor, "wb") as pipe:
            for blob in blobs:
                pipe.write(struct.pack("<I", len(blob)))
                pipe.write(blob)
                pipe.flush()
            # Without this mark Node does not take the input for whole.
            pipe.write(bytes(4))
    except BrokenPipeError:
        pass  # Node has ended, and its report or the lack of one says how.
    except BaseException as error:
        failures.append(error)


def _frames(pipe):
    while len(head := pipe.read(12)) == 12:
        channel, index_length, body_length = struct.unpack("<iII", head)
        index, body = pipe.read(index_length), pipe.read(body_length)
        if len(index) + len(body) == index_length + body_length:
            yield channel, index, body


def _pass_on(log):
    """Copies what Node printed to the executor's log, and returns the end of it."""
    log.seek(0)
    tail = b""
    while chunk := log.read(65536):
        sys.stderr.buffer.write(chunk)
        tail = (tail + chunk)[-TAIL_BYTES:]
    sys.stderr.flush()
    return tail.decode(errors="replace")


def run_node(job, blobs):
    """Yields a task's frames. It raises unless they end with a report, so Spark keeps all or none."""
    theirs_in, ours_out = os.pipe()
    ours_in, theirs_out = os.pipe()
    failures, report = [], None
    with tempfile.TemporaryFile() as log, open(ours_in, "rb") as pipe:
        try:
            child = _start(job, (theirs_in, theirs_out), log)
        except BaseException:
            os.close(ours_out)
            raise
        finally:
            os.close(theirs_in)
            os.close(theirs_out)
        feeder = threading.Thread(target=_feed, args=(ours_out, blobs, failures), daemon=True)
        feeder.start()
        try:
            for frame in _frames(pipe):
                if frame[0] == REPORT:
                    report = frame
                    break
                yield frame
            status = child.wait()
        finally:
            child.kill()
            child.wait()
            feeder.join()
            printed = _pass_on(log)
    if failures:
        raise failures[0]
    if report is None:
        raise TaskTrouble("node ended", status=status, printed=printed)
    yield report


def summarize(frames, room):
    """A task's report, and its frames for the driver if they fit in so many bytes."""
    report, kept = None, []
    for channel, _, body in frames:
        if channel == REPORT:
            report = body
        elif channel == TO_DRIVER and kept is not None:
            room -= len(body)
            if room < 0:
                kept = None
            else:
                kept.append(body)
    return report, kept


def pieces(index, body, reducers):
    """Cuts a block by bucket. Each piece has the block's catalogue, and comes with its reducer."""
    top = 4 + struct.unpack_from("<I", body)[0]
    ends = {bucket * reducers // BUCKETS: end for bucket, end in struct.iter_unpack("<II", index)}
    start = 0
    for reducer, end in ends.items():
        yield reducer, body[:top] + body[top + start : top + end]
        start = end


def route(blocks, order, to, reducers):
    """Keys one producer's blocks so that each reducer can sort its own back into input order."""
    for serial, (index, body) in enumerate(blocks):
        for reducer, piece in pieces(index, body, reducers) if to is None else [(to, body)]:
            yield (reducer, order, serial), piece


def blocks_for(frames, step, name, digest):
    """An exchange's blocks. A task that was run again must have sent each entry where it did before."""
    for channel, index, body in frames:
        if channel == step:
            yield index, body
        elif channel == REPORT and json.loads(index).get(str(step)) != digest:
            raise TaskTrouble("differs", step=name)
