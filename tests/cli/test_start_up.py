import subprocess
import sys

import pytest

_SCRIPT = """
import sys
from cutwise.cli import main
try:
    main()
except SystemExit as end:
    assert not end.code
print("Loaded:", *sorted({"numba", "scipy.linalg"} & set(sys.modules)))
import scipy.linalg.cython_blas
"""


@pytest.mark.parametrize(
    ("command", "loaded"),
    [
        ("apply --thresholds 70,181", ""),
        ("evaluate --thresholds 70,181", " numba"),
        ("fit -k 2", " numba"),
        ("fit -k 2 --method de", " numba scipy.linalg"),
    ],
)
def test_a_command_loads_only_the_large_libraries_that_it_uses(command, loaded, tmp_path):
    rows = (f"{name},{60 + step * place % 200}" for name, step in (("a", 3), ("b", 7)) for place in range(50))
    (tmp_path / "readings.csv").write_text("\n".join(("id,glucose", *rows)))
    words = [sys.executable, "-c", _SCRIPT, *command.split(), tmp_path / "readings.csv"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == f"Loaded:{loaded}"
