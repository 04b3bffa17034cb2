"""How long a program takes to answer, with and without compiling, and whether it is vectorized.

The README's example is timed against two releases, which are taken from the repository's history.
"""

import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness import Result, fastest

ROOT = Path(__file__).parents[1]
#: The first release, and the second, which had a trimmed compiler of its own.
FIRST_RELEASE, TRIMMED_RELEASE = "380c4ba", "994adbb"
_COLD_ROUNDS, _WARM_ROUNDS = 2, 8
_ASSEMBLY = """
import genealogy as gn
from genealogy.engine.individuals.wright_fisher import evolve
gn.simulate(gn.Model(gn.Barrier(10, 3, 1.65), population_size=250, mutation_rate=0.005), seed=1)
print(*evolve.inspect_asm().values())
"""
#: Multiplications of several lanes at once: AVX2 and AVX-512, and NEON.
_VECTOR_PRODUCT = re.compile(r"vpmul(?:udq|lq)\s.*%[yz]mm|umull2?\s+v")


class Seconds(NamedTuple):
    """With a full cache, and what an empty one adds."""

    warm: float
    compiling: float


def results() -> Iterator[Result]:
    yield from readme_results()
    seconds = _timed({"ours": ROOT}, "-m", "genealogy", "simulate", "--seed", "1")["ours"]
    yield Result("seconds, compiling for `simulate`", seconds.compiling, at_most=40)
    yield Result("seconds, `simulate` once compiled", seconds.warm, at_most=3)
    with tempfile.TemporaryDirectory() as cache:  # cached code cannot be inspected
        task = {"help": partial(_python, ROOT, cache, "-m", "genealogy", "--help")}
        yield Result("seconds, `--help`", fastest(task, 3, _child_time)["help"], at_most=0.5)
        products = _VECTOR_PRODUCT.findall(_python(ROOT, cache, "-c", _ASSEMBLY))
        yield Result("vector multiplications in the kernel's assembly", len(products), at_least=1)


def readme_results() -> Iterator[Result]:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = readme.partition("```python\n")[2].partition("```")[0]
    with tempfile.TemporaryDirectory() as folder:
        sources = {"ours": ROOT}
        for commit in FIRST_RELEASE, TRIMMED_RELEASE:
            if _extract(commit, Path(folder, commit)):
                sources[commit] = Path(folder, commit)
        seconds = _timed(sources, "-c", example)
    ours = seconds["ours"]
    yield Result("seconds, the README's example once compiled", ours.warm)
    yield Result("seconds, compiling for it", ours.compiling)
    if first := seconds.get(FIRST_RELEASE):
        yield Result("the example over the first release's", ours.warm / first.warm, at_most=1)
    if trimmed := seconds.get(TRIMMED_RELEASE):
        ratio = ours.compiling / trimmed.compiling
        yield Result("its compiling over the trimmed compiler's", ratio, at_most=1.5)


def _extract(commit: str, folder: Path) -> bool:
    """Put a release's package in a folder, if this clone has it."""
    archive = subprocess.run(["git", "archive", commit, "genealogy"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"The release {commit} is skipped: it is not in this clone.", file=sys.stderr)
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return True


def _timed(sources: dict[str, Path], *arguments: str) -> dict[str, Seconds]:
    """Run one program on each copy of the package in turn, with empty caches and with full ones."""

    def run_cold(source: Path) -> None:
        with tempfile.TemporaryDirectory() as cache:
            _python(source, cache, *arguments)

    tasks = {name: partial(run_cold, source) for name, source in sources.items()}
    cold = fastest(tasks, _COLD_ROUNDS, _child_time)
    with tempfile.TemporaryDirectory() as cache:
        tasks = {name: partial(_python, path, cache, *arguments) for name, path in sources.items()}
        warm = fastest(tasks, _WARM_ROUNDS, _child_time)
    return {name: Seconds(warm[name], compiling=cold[name] - warm[name]) for name in sources}


def _child_time() -> float:
    """The processor seconds, on all threads, of the processes that have ended."""
    times = os.times()
    return times.children_user + times.children_system


def _python(source: Path, cache: str, *arguments: str) -> str:
    """What a program prints. It runs in an empty folder."""
    path = os.pathsep.join(filter(None, [str(source), os.environ.get("PYTHONPATH")]))
    variables = {**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONPATH": path}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=folder, env=variables, text=True)
