"""The reference for every sample is the command that DRAWLOT names, built without the bindings."""

import os
import shutil
import subprocess
import sys

import pytest


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::drawlot.DrawlotWarning")
    config.addinivalue_line("filterwarnings", "ignore:PySpark does not yet fully support pandas")


@pytest.fixture(scope="session")
def cli():
    def run(*arguments):
        words = [os.environ["DRAWLOT"], *map(str, arguments)]
        return subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout

    return run


@pytest.fixture(scope="session")
def table(cli, tmp_path_factory):
    """20,000 uneven rows, a third of them with quoted newlines. It has no index."""
    path = tmp_path_factory.mktemp("data") / "table.csv"
    shape = ["--distribution", "pareto", "--quoted", "33%", "--multiline", "--groups", 5]
    cli("generate", "--records", "20k", *shape, "-o", path)
    return path


@pytest.fixture(scope="session")
def indexed(cli, table):
    """The same rows, with an index."""
    path = table.with_name("indexed.csv")
    shutil.copy(table, path)
    cli("index", "-q", path)
    return path


@pytest.fixture(scope="session")
def misleading(table):
    """Most of it is quoted fields that read as rows, and are longer than a guess sees."""
    path = table.with_name("misleading.csv")
    long = "x\n" * 20 + "7,looks like,a row\n" * 3000
    rows = (f'{i},"{long}"\n' if i % 100 == 50 else f'{i},"a\nb"\n' for i in range(500))
    path.write_text("id,text\n" + "".join(rows))
    return path


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A master and two workers with an executor each, all on loopback."""
    if not shutil.which("java", path=os.getenv("JAVA_HOME") and os.environ["JAVA_HOME"] + "/bin"):
        pytest.skip("the Spark tests need Java 17 or later")
    import pyspark
    from pyspark.sql import SparkSession

    scratch = tmp_path_factory.mktemp("spark")
    environment = {
        "SPARK_HOME": os.path.dirname(pyspark.__file__),
        "SPARK_SCALA_VERSION": "2.13",
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_LOCAL_DIRS": str(scratch),
        "PYSPARK_PYTHON": sys.executable,
    }
    # Short runs are over before the optimising compiler pays.
    java = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        "spark.master.rest.enabled": False,
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
        "spark.driver.extraJavaOptions": java,
        "spark.executor.extraJavaOptions": java,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        builder = SparkSession.builder.master("local-cluster[2,1,2048]")
        with builder.config(map=settings).getOrCreate() as session:
            yield session
