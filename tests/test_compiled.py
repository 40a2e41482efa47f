import os
import subprocess
import sys

from tests.helpers import write

CALLER = """from postkws.compiled import compiled
from kernels import limits
from kernels.callee import step

@compiled()
def total():
    return step() + limits.OFFSET

print(total(), sum(total.stats.cache_hits.values()))
"""
CALLEE = "from postkws.compiled import compiled\n\n@compiled()\ndef step():\n    return {}\n"


def test_a_kernel_is_compiled_again_when_another_file_changes_its_callee_or_constant(tmp_path):
    def total_and_cache_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = sys.executable, "-B", "-c", "import kernels.caller"
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    write(tmp_path / "kernels/caller.py", CALLER)
    write(tmp_path / "kernels/callee.py", CALLEE.format(1))
    write(tmp_path / "kernels/limits.py", "OFFSET = 10")
    assert total_and_cache_hits() == ["11", "0"]
    assert total_and_cache_hits() == ["11", "1"]
    write(tmp_path / "kernels/callee.py", CALLEE.format(2))
    assert total_and_cache_hits() == ["12", "0"]
    write(tmp_path / "kernels/limits.py", "OFFSET = 20")
    assert total_and_cache_hits() == ["22", "0"]
