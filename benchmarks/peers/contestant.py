"""A generator's process, which stays alive between the rounds that it is asked for."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from benchmarks.item import ROOT, Failed
from benchmarks.peers.problem import ANSWER


@contextmanager
def contestant(command: Sequence[str | Path]) -> Iterator[tuple[str, Callable[[str], float]]]:
    """Its version, and a function that runs a round of a problem and gives the best rate so far."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with tempfile.TemporaryFile() as log, subprocess.Popen(command, cwd=ROOT, stderr=log, **pipes) as process:

        def answer() -> Any:
            assert process.stdout is not None
            for line in process.stdout:
                if line.startswith(ANSWER.encode()):
                    return json.loads(line[len(ANSWER) :])
            status = process.wait()
            log.seek(0)
            raise Failed(
                log.read().decode(errors="replace").strip()[-2000:] or f"{command[0]} ended with status {status}"
            )

        def run_round(problem: str) -> float:
            assert process.stdin is not None
            with suppress(BrokenPipeError):  # The missing answer will say why.
                process.stdin.write(f"{problem}\n".encode())
            return float(answer())

        yield answer(), run_round
