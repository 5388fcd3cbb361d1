import io
import os
import tarfile
from pathlib import Path

import pytest

import arcz
from samples import flipped, make_tree, snapshot


def test_a_tree_round_trips_as_with_the_command(command):
    tree = make_tree()
    arcz.create_tree(tree, "x.arcz")
    assert Path("x.arcz").read_bytes() == command("-c", tree)
    arcz.extract_tree("x.arcz", "out")
    assert snapshot("out/tree") == snapshot(tree)


def test_file_objects_and_choices():
    (make_tree() / "deep/excluded.o").touch()
    os.utime("tree/deep", ns=(0, 1_234_567_890_123_456_789))
    arcz.create_tree(["deep", "link"], archive := io.BytesIO(), root="tree", exclude="*.o", long=True)
    members = arcz.list_tree(io.BytesIO(archive.getvalue()))
    assert [(it.path, it.type, it.size, it.target) for it in members] == [
        ("deep", "directory", 0, ""),
        ("deep/er", "directory", 0, ""),
        ("deep/er/noise", "file", 70_001, ""),
        ("link", "symlink", 0, "deep/er/noise"),
    ]
    assert members[0].mtime_ns == 1_234_567_890_123_456_789
    arcz.extract_tree(io.BytesIO(archive.getvalue()), "out", only="*noise", strip_components=2)
    assert os.listdir("out") == ["noise"]


def test_nothing_is_replaced_unasked():
    Path("file").write_text("old")
    arcz.create_tree("file", "x.arcz")
    with pytest.raises(FileExistsError):
        arcz.create_tree("file", "x.arcz")
    with pytest.raises(FileNotFoundError):
        arcz.create_tree("typo", "x.arcz", overwrite=True)
    with pytest.raises(ValueError):
        arcz.create_tree("file", "file", overwrite=True)
    Path("file").write_text("new")
    with pytest.raises(arcz.MemberError, match="file"):
        arcz.extract_tree("x.arcz")
    assert Path("file").read_text() == "new"
    arcz.extract_tree("x.arcz", overwrite=True)
    assert Path("file").read_text() == "old"


def test_a_fifo_or_a_link_is_written_through():
    Path("file").write_text("text")
    os.mkfifo("fifo")
    with open(os.open("fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as fifo:
        arcz.create_tree("file", "fifo", overwrite=True)
        archive = fifo.read()
    Path("x.arcz").touch()
    os.symlink("x.arcz", "link")
    arcz.create_tree("file", "link", overwrite=True)
    assert (Path("fifo").is_fifo(), Path("link").is_symlink(), Path("x.arcz").read_bytes()) == (True, True, archive)


def test_a_member_that_leads_outside_is_refused():
    with arcz.open("x.arcz", "w") as file, tarfile.open(fileobj=file, mode="w") as tar:
        tar.addfile(tarfile.TarInfo("../outside"))
        tar.addfile(tarfile.TarInfo("inside"))
    with pytest.raises(arcz.MemberError, match="outside"):
        arcz.extract_tree("x.arcz", "out")
    assert (sorted(os.listdir()), os.listdir("out")) == (["out", "x.arcz"], ["inside"])


def test_recovery_names_what_is_lost():
    tree = make_tree()
    arcz.create_tree(tree, "x.arcz", block_size=16384)
    Path("x.arcz").write_bytes(flipped(Path("x.arcz").read_bytes(), 30_000))
    with pytest.raises(arcz.BadArczFile):
        arcz.extract_tree("x.arcz", "stopped")
    with pytest.raises(arcz.MemberError, match="noise"):
        arcz.extract_tree("x.arcz", "out", recover=True)
    assert Path("out/tree/table.csv").read_bytes() == (tree / "table.csv").read_bytes()


def test_a_single_file_has_no_members():
    with pytest.raises(arcz.UnsupportedArczFile):
        arcz.list_tree(io.BytesIO(arcz.compress(b"text")))
