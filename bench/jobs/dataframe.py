"""The jobs of cluster.ts, with Spark's DataFrames."""

import json
import os
import sys
import time

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

large, small = sys.argv[1:]
spark = SparkSession.builder.getOrCreate()
TYPES = {"PULocationID": "int", "trip_distance": "double", "total_amount": "double"}


def trips(path):
    # With a schema, Spark does not read the file once more to infer one.
    with open(path) as file:
        names = file.readline().strip().split(",")
    schema = ", ".join("%s %s" % (name, TYPES.get(name, "string")) for name in names)
    return spark.read.csv(path, schema=schema, header=True).select(*TYPES).where(F.col("trip_distance") > 0)


def taxi(path):
    means = trips(path).groupBy("PULocationID").agg(F.avg(F.col("total_amount") / F.col("trip_distance")))
    return [list(row) for row in means.collect()]


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


answer = taxi(large)
seconds = {
    "first": time.time() - int(os.environ["BENCH_STARTED"]) / 1000,
    "again": timed(lambda: taxi(large)),
    "tiny": timed(lambda: taxi(small)),
    "write": timed(lambda: trips(large).write.csv(os.environ["BENCH_OUTPUT"], header=True)),
}
print(json.dumps({"answer": answer, "seconds": seconds}))
