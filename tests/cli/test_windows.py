"""What Windows does differently, acted out on any system."""

import io
import os
import sys
from pathlib import Path

import psutil
import pytest
from running import assert_same_bits, command, saved_replicates, succeeds

import simkm
from simkm.cli import main
from simkm.core import memory, shell
from simkm.engine.storage import files

RUN = ["run", "gamma_tail", "n=20", "times=[9]", "estimators=[km]", "jobs=1", "out=out"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def held_open(monkeypatch):
    """The names of files that another program has open, and so cannot be replaced."""
    names, replace = set(), Path.replace

    def replace_unless_open(source, target):
        if target.name in names:
            raise PermissionError(13, "Access is denied", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    monkeypatch.setattr(files, "_PAUSES_FOR_A_READER", [0])
    return names


def test_a_pipe_in_a_code_page_takes_any_label_with_one_note(monkeypatch, capsys):
    Path("s.yaml").write_text(
        "{extends: gamma_tail, n: 20, times: [9], estimators: {θé: kaplan_meier}}", "utf-8"
    )
    shell._mention_encoding.cache_clear()
    for words in (["run", "s.yaml", "replicates=5", "out=out"], ["table", "out"]):
        pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", "surrogateescape")
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(words) == 0
        assert b"\\u03b8\xe9" in pipe.buffer.getvalue()
    assert capsys.readouterr().err.count("PYTHONIOENCODING") == 1


def test_open_files_cost_neither_the_run_nor_its_work(held_open):
    succeeds(*RUN, "replicates=100")
    held_open |= {"result.nc", "checkpoint.npz"}
    outcome = succeeds(*RUN, "replicates=3000")
    assert outcome.err.count("another program has it open") == 2
    assert outcome.out.rstrip().endswith("result.pending.nc")
    assert saved_replicates(Path("out")) == simkm.load("out").attrs["replicates"] == 3000

    held_open.clear()
    assert "replicates are in the checkpoint" in succeeds(*RUN, "replicates=4000").err
    assert {path.name for path in Path("out").glob("[!.]*")} == {"checkpoint.npz", "result.nc"}
    succeeds(*RUN, "replicates=4000", "out=fresh")
    assert_same_bits(simkm.load("out"), simkm.load("fresh"))


def test_a_reader_that_closes_soon_is_waited_for(held_open, monkeypatch):
    Path("result.nc").write_text("old")
    held_open.add("result.nc")
    monkeypatch.setattr(files.time, "sleep", lambda seconds: held_open.clear())
    with files.replacing(Path("result.nc")) as file:
        file.write(b"new")
    assert [path.read_text() for path in Path().iterdir()] == ["new"]


def test_if_the_pending_file_is_open_too_it_is_named(held_open):
    succeeds(*RUN, "replicates=100")
    held_open.add("result.nc")
    succeeds(*RUN, "replicates=200")
    held_open.add("result.pending.nc")
    outcome = command(*RUN, "replicates=300")
    assert outcome.status == 1 and "result.pending.nc open" in outcome.err
    assert saved_replicates(Path("out")) == 300


def test_single_quotes_that_cmd_passes_on_are_understood():
    shown = succeeds("run", "gamma_tail", "'n=[50,", "200]'", "--cfg", "job").out
    assert "n:\n- 50\n- 200\n" in shown


def test_commands_to_paste_are_quoted_for_cmd(monkeypatch):
    words = ["simkm", r"out=runs\a", "n=[50,200]", "out=my runs\\", 'name="a"&b']
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = shell.command_line(words)
    assert line == r'simkm out=runs\a "n=[50,200]" "out=my runs\\" "name=\"a\"&b"'


def test_the_memory_is_known_without_sysconf(tmp_path, monkeypatch):
    installed = psutil.virtual_memory()
    monkeypatch.setattr(psutil, "virtual_memory", lambda: installed._replace(total=12345))
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert memory.available_bytes() == 12345
