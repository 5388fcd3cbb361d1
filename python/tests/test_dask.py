import contextlib
import os
import signal
import socket
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from fsspec.implementations.memory import MemoryFileSystem

import arcz
import arcz.dask
from arcz.dask._uploads import LARGEST_PART, LEAST_PART, MOST_PARTS, S3Upload, even_part_size
from samples import MIB, flipped, make_tree, noise, snapshot, table

pytestmark = pytest.mark.usefixtures("client")
DATA = table(50_000) + noise(100_000)


@pytest.mark.parametrize("settings", [{}, {"level": 0}, {"long": True, "block_size": 16384}])
@pytest.mark.parametrize("data", [b"", b"x", DATA[:50_000] * 8, DATA], ids=len)
def test_a_file_round_trips(data, settings, command):
    Path("x").write_bytes(data)
    arcz.dask.compress("x", "x.arcz", part_size="200 kB", **settings)
    assert command("-dc", "x.arcz") == command("-d", input=Path("x.arcz").read_bytes()) == data
    arcz.dask.verify("x.arcz", part_size=300_000)
    arcz.dask.decompress("x.arcz", "y", part_size=300_000)
    assert (Path("y").read_bytes(), sorted(os.listdir())) == (data, ["x", "x.arcz", "y"])


def test_parts_of_whole_blocks_give_the_commands_bytes(command):
    Path("x").write_bytes(DATA)
    arcz.dask.compress("x", "x.arcz", part_size=65536, block_size=16384)
    assert Path("x.arcz").read_bytes() == command("-c", "-B16K", "x")


@pytest.mark.parametrize("part_size", [5000, MIB])
def test_a_folder_round_trips(part_size, command):
    tree = make_tree()
    os.mkfifo(tree / "fifo")
    (tree / os.fsdecode(b"\xff")).write_bytes(b"no UTF-8")
    with contextlib.suppress(OSError):
        for name in "table.csv", "deep", "deep.txt":
            os.setxattr(tree / name, "user.note", b"kept")
    arcz.dask.compress(tree, "x.arcz", part_size=part_size)
    command("-t", "x.arcz")
    assert command("-dc", "x.arcz") == command("-dc", "-o", "-", input=command("-c", tree))
    arcz.dask.verify("x.arcz", part_size=part_size)
    arcz.dask.decompress("x.arcz", "new/out", part_size=part_size)
    command("--diff", "x.arcz", "-C", "new/out")
    assert (snapshot("new/out/tree"), os.listdir("new")) == (snapshot(tree), ["out"])


def test_a_folder_of_another_file_system_keeps_its_names_and_links():
    tree = make_tree()
    os.symlink("nowhere", tree / "dangling")
    os.symlink("deep", tree / "to folder")
    arcz.create_tree(".", "first.arcz", root=tree)
    arcz.dask.compress("arcz://::first.arcz", "second.arcz")
    first, second = (
        {os.path.normpath(it.path): it for it in arcz.list_tree(f"{it}.arcz")} for it in ("first", "second")
    )
    assert second.keys() == first.keys()
    assert [second[name].target for name in ("dangling", "to folder")] == ["nowhere", "deep"]


def test_a_folder_that_cannot_be_listed_fails_the_job(monkeypatch):
    def ls(self, path, *arguments, list_folder=MemoryFileSystem.ls, **options):
        if path.endswith("closed"):
            raise PermissionError(path)
        return list_folder(self, path, *arguments, **options)

    MemoryFileSystem().pipe("/top/deep/closed/file", b"text")
    monkeypatch.setattr(MemoryFileSystem, "ls", ls)
    with pytest.raises(PermissionError, match="closed"):
        arcz.dask.compress("memory://top", "x.arcz")
    assert not os.listdir()


def test_what_would_lose_data_is_refused(s3):
    with pytest.raises(OSError, match="size is not known"):
        arcz.dask.compress("/proc/version", "x.arcz")
    url = s3.put("x", b"text")
    with pytest.raises(IsADirectoryError):
        arcz.dask.compress(url, "folder/", storage_options=s3.options)
    other = s3.options | {"default_block_size": 6 * MIB}
    with pytest.raises(ValueError, match="same file"):
        arcz.dask.compress(url, url, overwrite=True, storage_options=s3.options, target_options=other)


def test_the_bytes_are_the_same_on_any_workers_and_store(s3):
    Path("x").write_bytes(noise(12 * MIB))
    arcz.dask.compress("x", s3.url("x.arcz"), part_size=MIB, storage_options=s3.options)
    without_cluster = "import arcz.dask; arcz.dask.compress('x', 'x.arcz', part_size='1 MiB', threads=2)"
    subprocess.run([sys.executable, "-c", without_cluster], check=True, timeout=120)
    assert s3.get("x.arcz") == Path("x.arcz").read_bytes()


@pytest.mark.parametrize("data", [b"", DATA, noise(11 * MIB)], ids=len)
def test_a_file_round_trips_on_s3(data, s3):
    """The server refuses small parts, as S3 does."""
    how = {"part_size": MIB, "storage_options": s3.options}
    arcz.dask.compress(s3.put("x", data), s3.url("x.arcz"), **how)
    arcz.dask.verify(s3.url("x.arcz"), **how)
    arcz.dask.decompress(s3.url("x.arcz"), s3.url("y"), **how)
    assert (s3.get("y"), arcz.decompress(s3.get("x.arcz")), s3.uploads()) == (data, data, [])
    for function, source in (arcz.dask.compress, "x"), (arcz.dask.decompress, "x.arcz"):
        with pytest.raises(FileExistsError):
            function(s3.url(source), s3.url("y"), **how)


def test_a_folder_round_trips_on_s3(s3, command):
    objects = {"a": DATA, "b/big": noise(11 * MIB), "b/c/empty": b"", "b.[x]*": b"no glob"}
    for key, data in {**objects, "marked/": b""}.items():
        s3.put(f"set/{key}", data)
    s3.put("settings", b"no part of it")
    how = {"part_size": 2 * MIB, "storage_options": s3.options}
    arcz.dask.compress(s3.url("set"), s3.url("x.arcz"), **how)
    command("-t", input=s3.get("x.arcz"))
    with pytest.warns(arcz.ArczWarning, match="set/marked: left out"):
        arcz.dask.decompress(s3.url("x.arcz"), s3.url("out"), **how)
    assert {key[8:]: s3.get(key) for key in s3.keys() if key.startswith("out/")} == objects  # noqa: SIM118


@pytest.mark.parametrize("key", ["a/b", "../b", "c//d"])
def test_objects_that_no_folder_could_hold_are_refused(key, s3):
    s3.put("set/a", b"a")
    s3.put(f"set/{key}", b"b")
    with pytest.raises(OSError, match="could not be extracted"):
        arcz.dask.compress(s3.url("set"), "x.arcz", storage_options=s3.options)
    assert os.listdir() == []


def test_parts_keep_to_the_rules_of_s3():
    upload = S3Upload(None, "", False, "", ())
    least = [upload.least_part(number) for number in range(1, MOST_PARTS + 1)]
    assert min(least) == LEAST_PART and max(least) + (2 << 30) < LARGEST_PART and sum(least) > 5 * 10**12
    assert even_part_size(upload, 5 << 40, MIB) * MOST_PARTS >= 5 << 40


@pytest.mark.parametrize("job", ["compress", "decompress", "extract"])
def test_a_failed_job_leaves_nothing_on_s3(job, s3):
    Path("tree").mkdir()
    Path("tree/big").write_bytes(noise(16 * MIB))
    Path("tree/small").write_bytes(b"small")
    Path("big.arcz").write_bytes(arcz.compress(noise(16 * MIB)))
    arcz.create_tree("tree", "tree.arcz")
    s3.put("out", b"old")
    s3.refuses = lambda request: "partNumber=2" in request["QUERY_STRING"]
    function = arcz.dask.compress if job == "compress" else arcz.dask.decompress
    source, target = {"compress": ("tree", "out"), "decompress": ("big.arcz", "out")}.get(job, ("tree.arcz", "new"))
    with pytest.raises(PermissionError):
        function(source, s3.url(target), part_size=MIB, overwrite=True, target_options=s3.options)
    assert (s3.keys(), s3.get("out"), s3.uploads()) == (["out"], b"old", [])


def test_a_killed_worker_changes_nothing(s3, client):
    data = noise(22 * MIB)
    victims = list(client.run(os.getpid).values())[:1]

    def kill_once(request):
        if "partNumber=2" in request["QUERY_STRING"] and victims:
            assert s3.keys() == ["x"]
            os.kill(victims.pop(), signal.SIGKILL)

    source = s3.put("x", data)
    s3.refuses = kill_once
    arcz.dask.compress(source, s3.url("x.arcz"), part_size=MIB, block_size=MIB, storage_options=s3.options)
    assert (victims, s3.uploads()) == ([], [])
    assert s3.get("x.arcz") == arcz.compress(data, block_size=MIB)


def test_a_source_that_changes_fails_the_job(s3):
    source = s3.put("x", noise(3 * MIB))

    def replace_once(request):
        if request.get("HTTP_RANGE", "").startswith(f"bytes={2 * MIB}"):
            s3.refuses = lambda _: False
            s3.put("x", noise(3 * MIB, 2))

    s3.refuses = replace_once
    with pytest.raises(OSError, match="changed"):
        arcz.dask.compress(source, "x.arcz", part_size=MIB, storage_options=s3.options)
    assert os.listdir() == []


def test_what_is_there_is_replaced_only_when_asked():
    tree = make_tree()
    arcz.dask.compress(tree, "x.arcz")
    with pytest.raises(FileExistsError):
        arcz.dask.compress(tree, "x.arcz")
    with pytest.raises(ValueError, match="same file"):
        arcz.dask.compress("x.arcz", "./x.arcz", overwrite=True)
    Path("elsewhere").mkdir()
    Path("out/tree").mkdir(parents=True)
    Path("out/tree/deep").symlink_to("../../elsewhere")
    Path("out/tree/mine").touch()
    with pytest.raises(FileExistsError):
        arcz.dask.decompress("x.arcz", "out")
    assert len(snapshot("out")) == 3
    arcz.dask.decompress("x.arcz", "out", overwrite=True)
    Path("out/tree/mine").unlink()
    assert (snapshot("out/tree"), os.listdir("out"), os.listdir("elsewhere")) == (snapshot(tree), ["tree"], [])


def test_the_archive_and_sockets_stay_out_and_privacy_is_kept():
    Path("tree").mkdir(0o700)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("tree/socket")
    for _ in range(2):
        with pytest.warns(arcz.ArczWarning, match="socket"):
            arcz.dask.compress("tree", "tree/x.arcz", overwrite=True)
    assert [it.path for it in arcz.list_tree("tree/x.arcz")] == ["tree"]
    assert os.stat("tree/x.arcz").st_mode & 0o777 == 0o600


def test_holes_stay_holes(command):
    Path("tree").mkdir()
    with open("tree/sparse", "wb") as file:
        file.seek(5 * MIB - 1000)
        file.write(DATA)
        file.truncate(1 << 30)
    command("tree")
    arcz.dask.decompress("tree.arcz", "out", part_size=MIB)
    command("--diff", "tree.arcz", "-C", "out")
    assert os.stat("out/tree/sparse").st_blocks * 512 < 2 * MIB


def test_a_member_below_a_link_is_refused_before_anything_is_written(command):
    Path("elsewhere").mkdir()
    Path("a/t").mkdir(parents=True)
    Path("a/t/link").symlink_to(Path("elsewhere").absolute())
    Path("b/t/link").mkdir(parents=True)
    Path("b/t/link/file").touch()
    Path("x.arcz").write_bytes(command("-c", "-C", "a", "t") + command("-c", "-C", "b", "t/link/file"))
    with pytest.raises(arcz.MemberError, match="t/link"):
        arcz.dask.decompress("x.arcz", "out")
    assert not os.path.exists("out") and os.listdir("elsewhere") == []


def test_damage_leaves_no_output():
    arcz.create_tree(make_tree(), "tree.arcz", block_size=16384)
    Path("file.arcz").write_bytes(arcz.compress(DATA, block_size=16384))
    for path in Path("tree.arcz"), Path("file.arcz"):
        path.write_bytes(flipped(path.read_bytes(), -9000))
        with pytest.raises(arcz.BadArczFile, match=path.name):
            arcz.dask.decompress(path, "out", part_size=50_000)
    assert sorted(os.listdir()) == ["file.arcz", "tree", "tree.arcz"]


def test_a_repair_is_a_warning_but_fails_verification():
    Path("x.arcz").write_bytes(flipped(arcz.compress(DATA, parity=5), 9000))
    with pytest.warns(arcz.ArczWarning, match="damaged"):
        arcz.dask.decompress("x.arcz", "x")
    assert Path("x").read_bytes() == DATA
    with pytest.raises(arcz.BadArczFile, match="--repair"):
        arcz.dask.verify("x.arcz")


@pytest.mark.parametrize("kind", ["tree", "tar", "parity", "joined"])
def test_verification_covers_every_byte(kind, command):
    """The tasks are called directly, since a job for each byte would take minutes."""
    from arcz.dask._source import Source
    from arcz.dask._verify import check

    def is_sound(archive):
        Path("x.arcz").write_bytes(archive)
        with contextlib.suppress(arcz.BadArczFile), Source.at("x.arcz", None, 1).opened() as remote:
            check([0, *remote.archive.block_ends()], remote)
            return remote.options.repaired is None
        return False

    Path("a").write_text("some text")
    with tarfile.open("a.tar", "w") as tar:
        tar.add("a")
    arguments = {"tree": ["-a", "a"], "tar": ["a.tar"], "parity": ["--parity", "a"], "joined": ["a", "a"]}[kind]
    archive = command("-c", *arguments)
    assert is_sound(archive)
    assert [at for at in range(len(archive)) if is_sound(flipped(archive, at))] == []
