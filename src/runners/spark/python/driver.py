"""The Spark driver of a beamfuse program. It builds the RDDs that Node asks for over a local socket.

A message is a JSON header and binary blobs. Each request has a thread and a job group of its own.
"""

import itertools
import json
import os
import re
import shutil
import socket
import struct
import sys
import tarfile
import tempfile
import threading

sys.dont_write_bytecode = True
sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

import beamfuse_task as task
from pyspark import SparkConf, SparkContext, StorageLevel

UPLOAD_BYTES = 16 << 20
# The settings from which Node works out the memory budget of a task.
SIZE_SETTING = re.compile(r"spark\..*([mM]emory(Overhead(Factor)?)?|\.cores|\.cpus)")


class Link:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(path)
        self.input = self.socket.makefile("rb")
        self.lock = threading.Lock()

    def receive(self):
        """None once Node has gone."""
        try:
            header, *blobs = [self._exactly(self._word()) for _ in range(self._word())]
        except (EOFError, OSError):
            return None
        return json.loads(header), blobs

    def send(self, header, blobs=()):
        parts = [json.dumps(header).encode(), *blobs]
        try:
            with self.lock:
                self.socket.sendall(struct.pack("<I", len(parts)))
                for part in parts:
                    self.socket.sendall(struct.pack("<I", len(part)))
                    self.socket.sendall(part)
        except OSError:
            pass  # The reading side notices.

    def _word(self):
        return struct.unpack("<I", self._exactly(4))[0]

    def _exactly(self, length):
        data = self.input.read(length)
        if len(data) < length:
            raise EOFError
        return data


class Driver:
    def __init__(self, link):
        self.link = link
        self.context = None
        self.folder = tempfile.mkdtemp(prefix="beamfuse-")
        # By the id of the request that made each.
        self.rdds = {}
        self.broadcasts = {}
        self.threads = {}

    def serve(self):
        while message := self.link.receive():
            thread = threading.Thread(target=self.answer, args=message, daemon=True)
            self.threads[message[0]["id"]] = thread
            thread.start()

    def answer(self, request, blobs):
        try:
            if self.context:
                self.context.setJobGroup(str(request["id"]), request.get("title", "beamfuse"), True)
            result, blobs = getattr(self, "do_" + request["do"])(request, blobs)
            self.link.send({"id": request["id"], "result": result}, blobs)
        except BaseException as error:
            is_over = self.context is None or self.has_stopped()
            self.link.send({"id": request["id"], "failure": str(error), "isOver": is_over})
        finally:
            del self.threads[request["id"]]

    def has_stopped(self):
        try:
            return self.context._jsc.sc().isStopped()
        except Exception:
            return True

    def do_start(self, request, _):
        context = SparkContext(conf=SparkConf().setAll(request["conf"]).setIfMissing("spark.app.name", "beamfuse"))
        context.addPyFile(task.__file__)
        task.Notices.listener = lambda job, partition, report: self.link.send({"id": job, "notice": partition}, [report])
        self.notices = context.accumulator([], task.Notices())
        self.context = context
        # Executors take a while to come. Until one has, Spark does not know how many cores it will have.
        context.parallelize([], 1).count()
        own = {name: context.getConf().get("spark.beamfuse." + name) for name in ["node", "reducers"]}
        sizes = {name: value for name, value in context.getConf().getAll() if SIZE_SETTING.fullmatch(name)}
        return {"master": context.master, "sizes": sizes, **own}, []

    def do_cores(self, request, _):
        return self.context.defaultParallelism, []

    def do_ship(self, request, _):
        path = os.path.join(self.folder, request["name"] + ".tgz")
        with tarfile.open(path, "w:gz", compresslevel=1, dereference=True) as archive:
            for name in request["files"]:
                archive.add(name, name.lstrip("/"), recursive=False)
            for name, target in request["links"]:
                link = tarfile.TarInfo(name.lstrip("/"))
                link.type, link.linkname = tarfile.SYMTYPE, target
                archive.addfile(link)
        self.context.addArchive("%s#%s" % (path, request["name"]))
        return None, []

    def do_run(self, request, blobs):
        """Runs tasks, and keeps their frames on the executors. Spark makes again those that it loses."""
        job, notices, number, room = request["job"], self.notices, request["id"], request["room"]
        stage = self.broadcasts[number] = self.context.broadcast(blobs[0])
        partitions = request["partitions"]
        if request.get("shuffle") is None:
            frames = self.context.parallelize(blobs[1:], len(partitions)).flatMap(
                lambda spec: task.run_node(job, [stage.value, spec])
            )
        else:
            specs = dict(zip(partitions, blobs[1:]))

            def reduce(partition, pairs):
                if partition not in specs:
                    return []
                pieces = (piece for _, piece in pairs)
                return task.run_node(job, itertools.chain([stage.value, specs[partition]], pieces))

            frames = self.rdds[request["shuffle"]].mapPartitionsWithIndex(reduce)
        self.rdds[number] = frames.persist(StorageLevel.DISK_ONLY)

        def summarize(partition, own):
            report, kept = task.summarize(own, room)
            notices.add([(number, partition, report)])
            return [(report, kept)]

        summaries = self.context.runJob(frames.mapPartitionsWithIndex(summarize), lambda all: all, partitions)
        counts = [None if kept is None else len(kept) for _, kept in summaries]
        return counts, [blob for report, kept in summaries for blob in [report, *(kept or [])]]

    def do_shuffle(self, request, blobs):
        step, name, reducers = request["step"], request["name"], request["reducers"]

        def routed(dataset, producers):
            def route(partition, frames):
                if str(partition) not in producers:
                    return []
                order, to, digest = producers[str(partition)]
                return task.route(task.blocks_for(frames, step, name, digest), order, to, reducers)

            return self.rdds[int(dataset)].mapPartitionsWithIndex(route)

        sources = [routed(*entry) for entry in request["datasets"].items()]
        uploads = list(zip(request["uploads"], blobs[0::2], blobs[1::2]))
        if uploads or not sources:
            slices = sum(map(len, blobs)) // UPLOAD_BYTES + 1
            sources.append(
                self.context.parallelize(uploads, slices).flatMap(lambda item: task.route([item[1:]], *item[0], reducers))
            )
        pairs = sources[0] if len(sources) == 1 else self.context.union(sources)
        self.rdds[request["id"]] = pairs.repartitionAndSortWithinPartitions(reducers, lambda key: key[0])
        return None, []

    def do_fetch(self, request, _):
        """Some of the frames that tasks have for the driver."""
        spans = {partition: span for partition, *span in request["spans"]}

        def pick(partition, frames):
            bodies = (body for channel, _, body in frames if channel == task.TO_DRIVER)
            return [list(itertools.islice(bodies, *spans[partition]))]

        picked = self.context.runJob(self.rdds[request["dataset"]].mapPartitionsWithIndex(pick), lambda all: all, list(spans))
        return [len(bodies) for bodies in picked], [body for bodies in picked for body in bodies]

    def do_cancel(self, request, _):
        for number in request["ids"]:
            # Its job may not have been submitted yet.
            while thread := self.threads.get(number):
                self.context.cancelJobGroup(str(number))
                thread.join(0.2)
        return None, []

    def do_release(self, request, blobs):
        """Frees what requests have made."""
        self.do_cancel(request, blobs)
        for number in request["ids"]:
            rdd = self.rdds.pop(number, None)
            if rdd is not None and rdd.is_cached:
                rdd.unpersist()
            if number in self.broadcasts:
                self.broadcasts.pop(number).destroy()
        return None, []

    def close(self):
        try:
            if self.context:
                self.context.stop()
        finally:
            shutil.rmtree(self.folder, ignore_errors=True)
            # A thread may still be waiting for a master.
            os._exit(0)


if __name__ == "__main__":
    driver = Driver(Link(sys.argv[1]))
    try:
        driver.serve()
    finally:
        driver.close()
