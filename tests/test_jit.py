"""The compile cache, tried in real processes on a small package laid out like ours."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import genealogy as gn

PACKAGE = Path(gn.__file__).parent
STEP = "from genealogy._jit import inline\n@inline\ndef step():\n    return {}\n"
OUTER = """from genealogy._jit import kernel
from genealogy.step import step
@kernel
def outer():
    return step()
"""
CALL = "from genealogy.outer import outer; print(outer(), len(outer.stats.cache_hits))"


def run(code, folder, **variables):
    command, env = [sys.executable, "-B", "-c", code], {**os.environ, **variables}
    return subprocess.check_output(command, cwd=folder, env=env, text=True).split()


def test_the_cache_is_outside_the_package_and_follows_changes_in_other_files(tmp_path):
    package = tmp_path / "genealogy"
    package.mkdir()
    shutil.copy(PACKAGE / "_jit.py", package)
    files = {"__init__.py": "", "step.py": STEP.format(1), "outer.py": OUTER}
    for name, text in files.items():
        (package / name).write_text(text)
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    assert run(CALL, tmp_path, **cache) == ["1", "0"]
    assert run(CALL, tmp_path, **cache) == ["1", "1"]
    (package / "step.py").write_text(STEP.format(2))
    assert run(CALL, tmp_path, **cache) == ["2", "0"]
    assert {path.name for path in package.iterdir()} == {"_jit.py", *files}


def test_a_processor_without_vector_extensions_gives_the_same_forest(tmp_path):
    code = (
        "import genealogy as gn, hashlib;"
        "model = gn.Model(gn.Barrier(10, 3, 1.65), population_size=3000, mutation_rate=0.005);"
        "rows = gn.simulate(model, generations=300, seed=1).rows.columns().values();"
        "print(hashlib.sha256(b''.join(column.tobytes() for column in rows)).hexdigest())"
    )
    plain = run(code, tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    assert plain == run(code, tmp_path)
