"""A local Spark session, for the tests and the benchmarks."""

import os
import sys

from pyspark.sql import SparkSession


def local_session(settings):
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    quiet = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    session = SparkSession.builder.master("local[2]").config(map=quiet | settings).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    return session
