"""Whatever has become of the cache, a kernel runs and gives the right answer."""

import errno
import importlib
import os
import sys
import tempfile

import numpy as np
import pytest
from numba.core import caching, config

from dofp_opt.compiling import kernel_cache

_SOURCE = """
from dofp_opt.compiling import entry, inlined, kernel

@entry
def answer(number):
    return number + 0x12345678

@inlined
def _item(array, index):
    return array[index]

@kernel
def _next_item(array, index):
    return _item(array, index + 1)

@entry
def next_item(array, index):
    return _next_item(array, index)
"""


@pytest.fixture
def loads(tmp_path, monkeypatch):
    """Imports and calls a tiny kernel, as a new process would. Says if it came from the cache."""
    for name in ("source", "temporary"):
        (tmp_path / name).mkdir()
    (tmp_path / "source" / "tiny_kernel.py").write_text(_SOURCE)
    monkeypatch.syspath_prepend(tmp_path / "source")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    config.reload_config()
    kernel_cache._warn_once.cache_clear()

    def call():
        sys.modules.pop("tiny_kernel", None)
        kernel = importlib.import_module("tiny_kernel").answer
        assert kernel(1) == 0x12345679
        return bool(kernel.stats.cache_hits)

    yield call
    monkeypatch.undo()
    config.reload_config()


@pytest.fixture
def no_usual_folder(tmp_path, loads):
    """Files stand where the folders would be made, which stops root too."""
    (tmp_path / "source" / "__pycache__").touch()
    (tmp_path / "home").touch()


def test_a_kernel_is_compiled_once(loads, caplog):
    assert [loads(), loads()] == [False, True]
    assert not caplog.messages


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:40] + content[:39:-1],
        lambda content: b"not a pickle",
    ],
)
def test_a_damaged_file_is_replaced(loads, tmp_path, suffix, damage):
    loads()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [loads(), loads()] == [False, True]


def test_damaged_machine_code_is_never_run(loads, tmp_path):
    loads()
    (file,) = tmp_path.rglob("*.nbc")
    constant = (0x12345678).to_bytes(4, sys.byteorder)
    damaged = file.read_bytes().replace(constant, b"\1\2\3\4")
    if damaged == file.read_bytes():
        pytest.skip("this processor's code holds the constant in parts")
    file.write_bytes(damaged)
    assert [loads(), loads()] == [False, True]


def test_without_the_usual_folders_a_temporary_one_serves(loads, no_usual_folder, caplog, tmp_path):
    assert [loads(), loads()] == [False, True]
    (note,) = caplog.messages
    assert str(tmp_path / "temporary") in note


@pytest.mark.skipif(sys.platform == "win32", reason="the temporary folder is not shared there")
@pytest.mark.parametrize("danger", ["open", "link", "open parent"])
def test_no_code_is_loaded_from_where_others_can_write(loads, no_usual_folder, tmp_path, danger):
    loads()
    (folder,) = (tmp_path / "temporary").iterdir()
    if danger == "link":
        folder.symlink_to(folder.rename(tmp_path / "elsewhere"))
    else:
        (folder if danger == "open" else folder.parent).chmod(0o777)
    assert [loads(), loads()] == [False, False]


def test_a_home_that_is_unknown_is_not_made_in_the_working_folder(loads, tmp_path, monkeypatch):
    (tmp_path / "source" / "__pycache__").touch()
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert [loads(), loads()] == [False, True]
    assert not (tmp_path / "~").exists()


def test_a_full_disk_costs_one_note(loads, monkeypatch, caplog):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert [loads(), loads()] == [False, False]
    (note,) = caplog.messages
    assert "NUMBA_CACHE_DIR" in note


def test_the_chosen_folder_is_used_alone_unless_it_cannot_be_written(loads, tmp_path, monkeypatch):
    def loads_with(folder):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder))
        config.reload_config()
        return loads()

    loads()
    assert [loads_with(tmp_path / "chosen") for _ in range(2)] == [False, True]
    assert loads_with(tmp_path / "source" / "tiny_kernel.py" / "chosen")


def test_code_that_checks_its_indices_is_kept_apart_from_code_that_does_not(loads, monkeypatch):
    def overrun(checks):
        """Reads just past the end of a view. Also says if the code came from the cache."""
        monkeypatch.setenv("NUMBA_BOUNDSCHECK", checks)
        config.reload_config()
        sys.modules.pop("tiny_kernel", None)
        kernel = importlib.import_module("tiny_kernel").next_item
        try:
            found = kernel(np.arange(9)[:3], 2)
        except IndexError:
            found = "caught"
        return found, bool(kernel.stats.cache_hits)

    assert [overrun(checks) for checks in "0101"] == [
        (3, False),
        ("caught", False),
        (3, True),
        ("caught", True),
    ]
