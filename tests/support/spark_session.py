"""A local Spark session, for the tests and the benchmarks."""

import os
import sys

import pyspark
from pyspark.sql import SparkSession


def local_session(settings, connect=False, master="local[2]"):
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    os.environ.update(
        SPARK_LOCAL_HOSTNAME="127.0.0.1", SPARK_HOME=pyspark.__path__[0], SPARK_SCALA_VERSION="2.13"
    )
    quiet = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    builder = SparkSession.builder.config(map=quiet | settings)
    if connect:  # this starts a server of its own
        local = {"spark.connect.grpc.binding.address": "127.0.0.1"}
        return builder.config(map=local).remote("local[2]").getOrCreate()
    session = builder.master(master).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    return session
