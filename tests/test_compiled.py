import os
import subprocess
import sys

from tests.helpers import write

CALLER = """from postkws.compiled import compiled
from own_kernels import limits
from own_kernels.callee import step

@compiled()
def total():
    return step() + limits.OFFSET

print(total(), sum(total.stats.cache_hits.values()))
"""
CALLEE = "from postkws.compiled import compiled\n\n@compiled()\ndef step():\n    return {}\n"


def test_a_kernel_is_compiled_again_when_another_file_changes_its_callee_or_constant(tmp_path):
    def total_and_cache_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = sys.executable, "-B", "-c", "import own_kernels.caller"
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    write(tmp_path / "own_kernels/caller.py", CALLER)
    write(tmp_path / "own_kernels/callee.py", CALLEE.format(1))
    write(tmp_path / "own_kernels/limits.py", "OFFSET = 10")
    assert total_and_cache_hits() == ["11", "0"]
    assert total_and_cache_hits() == ["11", "1"]
    write(tmp_path / "own_kernels/callee.py", CALLEE.format(2))
    assert total_and_cache_hits() == ["12", "0"]
    write(tmp_path / "own_kernels/limits.py", "OFFSET = 20")
    assert total_and_cache_hits() == ["22", "0"]


def test_an_empty_file_in_the_cache_is_compiled_again(tmp_path):
    write(tmp_path / "own_kernels/callee.py", CALLEE.format(1) + "print(step())")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = sys.executable, "-c", "import own_kernels.callee"
    for emptied in ("*.nbi", "*.nbc", "none"):
        assert subprocess.check_output(command, cwd=tmp_path, env=environment) == b"1\n"
        for path in (tmp_path / "cache").rglob(emptied):
            path.write_bytes(b"")


def test_with_a_read_only_install_and_home_the_cache_goes_elsewhere(tmp_path):
    """Nobody, not even root, can make a folder where a file is."""
    write(tmp_path / "own_kernels/callee.py", CALLEE.format(1))
    write(tmp_path / "own_kernels/__pycache__", "")
    unset = "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "POSTKWS_CACHE"
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= {"HOME": str(write(tmp_path / "home", "")), "TMPDIR": str(tmp_path)}
    code = "from own_kernels.callee import step; step(); print(sum(step.stats.cache_hits.values()))"
    for cache_hits in (b"0\n", b"1\n"):
        printed = subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=environment
        )
        assert printed == cache_hits
