"""The first release, to measure against."""

import io
import subprocess
import tarfile

from tests.support.desk import ROOT

COMMIT = "28e1e74"


def export(folder):
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder
