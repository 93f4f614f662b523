import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from varpol import locks
from varpol.core.numerics import jit, kernel_cache

KERNEL = f"from {jit.__name__} import kernel\n"
CALLEE = KERNEL + "@kernel()\ndef inner():\n    return {}\n"
CALLER = f"""{KERNEL}
import logging
from varpol.callee import inner
from varpol.constants import OFFSET
logging.basicConfig(level=logging.INFO)
@kernel()
def outer():
    return inner() + OFFSET
"""


@pytest.fixture
def package(tmp_path):
    """A package with varpol's `kernel`, and a kernel that uses two other files."""
    root, folder = tmp_path / "varpol", tmp_path.joinpath(*jit.__name__.split(".")[:-1])
    folder.mkdir(parents=True)
    (root / "__init__.py").touch()
    for module in (jit, kernel_cache):
        shutil.copy(module.__file__, folder)
    shutil.copy(locks.__file__, root)
    (root / "callee.py").write_text(CALLEE.format(1))
    (root / "constants.py").write_text("OFFSET = 0")
    (root / "caller.py").write_text(CALLER)
    return root


def start(package, before="", between="", **more):
    environment = os.environ | {"XDG_CACHE_HOME": str(package.parent / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    code = f"{before}\nfrom varpol.caller import outer\n{between}\nprint(outer())"
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, check=True, **more
    )


def call(package, **more):
    """What the kernel returns, and whether the run said that it compiled."""
    done = start(package, **more)
    return int(done.stdout), b"Compiling" in done.stderr


def test_the_cache_is_used_and_follows_an_edit_to_a_callee_or_a_constant(package):
    assert call(package) == (1, True)
    assert call(package) == (1, False)
    (package / "callee.py").write_text(CALLEE.format(22))
    assert call(package) == (22, True)
    (package / "constants.py").write_text("OFFSET = 100")
    assert call(package) == (122, True)


def test_a_write_that_fails_leaves_no_old_code_in_force(package):
    call(package)
    (package / "callee.py").write_text(CALLEE.format(22))
    assert (
        call(package, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2048,) * 2))[0]
        == 22
    )
    assert call(package) == (22, True)


def test_an_edit_after_the_import_does_not_file_old_code_as_new(package):
    edit = f"open('varpol/callee.py', 'w').write({CALLEE.format(22)!r})"
    assert call(package, between=edit) == (1, True)
    assert call(package) == (22, True)


@pytest.mark.parametrize(
    "damage", [lambda code: code[:40], lambda code: code[:200] + bytes(4096) + code[4296:]]
)
def test_damaged_code_is_compiled_again(package, damage):
    call(package)
    files = list(package.glob("__pycache__/*.kernel"))
    assert len(files) == 1  # the callee is a part of its caller
    for file in files:
        file.write_bytes(damage(file.read_bytes()))
    assert call(package) == (1, True)


@pytest.mark.skipif(sys.platform == "win32", reason="there, both processes compile")
def test_a_process_waits_for_the_kernel_that_another_is_compiling(package):
    call(package)
    (file,) = package.glob("__pycache__/*.kernel")
    compiled = file.read_bytes()
    file.unlink()
    # This test plays the other process, which finishes only once the run has begun to wait.
    finish = f"""
import pathlib, time
def finish(_):
    pathlib.Path({str(file)!r}).write_bytes({compiled!r})
    fcntl.flock(held, fcntl.LOCK_UN)
import fcntl
held = open({str(file.with_suffix(".lock"))!r})
fcntl.flock(held, fcntl.LOCK_EX)
time.sleep = finish
outer()
assert outer.for_python.stats.cache_hits
"""
    (package / "finish.py").write_text("from varpol.caller import outer" + finish)
    assert call(package, between="import varpol.finish")[0] == 1


def test_damage_that_would_still_load_is_noticed(package):
    call(package)
    (file,) = package.glob("__pycache__/caller.outer*.kernel")
    file.write_bytes(file.read_bytes() + b"pickle stops reading before this")
    assert call(package) == (1, True)


@pytest.mark.parametrize("name", ["CompileResultCacheImpl", "CompileResultCacheImpl.reduce"])
def test_without_numbas_private_parts_it_compiles_plainly_and_warns_once(package, name):
    done = start(package, before=f"from numba.core import caching; caching.{name} = None")
    assert int(done.stdout) == 1
    assert done.stderr.count(b"compiles them afresh") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set the XDG way")
def test_the_cache_falls_back_to_the_users_folder(package):
    (package / "__pycache__").touch()  # unlike a permission, this stops root as well
    assert call(package) == (1, True)
    assert list(Path(package.parent).glob("cache/**/*.kernel"))
