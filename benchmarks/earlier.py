"""An earlier commit's files, to be timed in turn with today's."""

import io
import subprocess
import tarfile
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
RELEASE = "94ac721"


def export(commit: str, folder: Path) -> Path:
    command = ["git", "archive", commit, "spinlab", "static", "benchmarks"]
    archive = subprocess.run(command, cwd=HERE, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder
