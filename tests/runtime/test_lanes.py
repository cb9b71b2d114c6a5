"""Kernels on lanes."""

import subprocess
import sys

KERNEL = """
from pathlib import Path
from fragilis.runtime.lanes import cached_kernel
from law import force

@cached_kernel([Path("law.py")])
def kernel(x):
    return force(x)

print(kernel(1.0), sum(kernel.stats.cache_hits.values()))
"""


def test_a_kernel_is_cached_until_a_file_that_it_calls_into_is_edited(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL, encoding="utf-8")

    def force_and_cache_hits(stiffness):
        law = f"from numba import njit\n@njit\ndef force(x):\n    return {stiffness} * x\n"
        (tmp_path / "law.py").write_text(law, encoding="utf-8")
        return subprocess.check_output([sys.executable, "-B", "kernel.py"], cwd=tmp_path, text=True).split()

    assert force_and_cache_hits(2.0) == ["2.0", "0"]
    assert force_and_cache_hits(2.0) == ["2.0", "1"]
    assert force_and_cache_hits(3.0) == ["3.0", "0"]
