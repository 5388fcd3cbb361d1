import io
import pickle
import subprocess
from pathlib import Path

import dask.dataframe
import fsspec
import pandas
import pyarrow.csv
import pyarrow.parquet
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import arcz
import arcz.dask
from samples import flipped, make_tree, noise, table

DATA = table(100_000)
FRAME = pandas.read_csv(io.BytesIO(DATA))


def remote(s3, key):
    return fsspec.filesystem("arcz", fo=s3.url(key), **s3.options)


def test_a_single_file_is_one_member():
    Path("t.csv.arcz").write_bytes(arcz.compress(DATA))
    fs, path = fsspec.url_to_fs("arcz://t.csv::t.csv.arcz")
    assert (fs.ls("", detail=False), fs.size(path), fs.glob("*.csv")) == (["t.csv"], len(DATA), ["t.csv"])
    assert (fs.cat_file(path, 5, 50), fs.cat_file(path, -9), fs.cat_file(path, 9, 3)) == (DATA[5:50], DATA[-9:], b"")
    with pytest.raises(FileNotFoundError, match="t.csv"):
        fs.open("other")
    for change in lambda: fs.open(path, "wb"), lambda: fs.rm(path), lambda: fs.mkdir("new"):
        with pytest.raises(OSError, match="Read-only"):
            change()


@pytest.mark.parametrize("is_tar", [False, True])
def test_a_tree_has_its_members(is_tar, command):
    tree = make_tree()
    with open(tree / "sparse", "wb") as file:
        file.seek(1 << 20)
        file.write(b"after a hole")
    tar = subprocess.check_output(["tar", "-cS", "tree"])
    Path("x.arcz").write_bytes(command(input=tar) if is_tar else command("-c", tree))
    fs = fsspec.filesystem("arcz", fo="x.arcz")
    files = {str(path): path.read_bytes() for path in tree.rglob("*") if path.is_file()}
    assert fs.cat(fs.find("tree")) == fs.cat(fs.find("")) == files
    assert fs.isdir("tree/empty") and not fs.exists("tree/none")
    with pytest.raises(IsADirectoryError):
        fs.open("tree/deep")
    if is_tar:
        assert fs.cat("x") == tar
        assert fsspec.filesystem("arcz", fo=Path("x.arcz").rename("tree.arcz")).isdir("tree")


def test_pandas_pyarrow_and_dask_read_from_s3(s3, client):
    url = "arcz://t.csv::" + s3.put("t.csv.arcz", arcz.compress(DATA, block_size=65536))
    options = {"s3": s3.options}
    assert pandas.read_csv(url, storage_options=options).equals(FRAME)
    with fsspec.open(url, **options) as file:
        assert pyarrow.csv.read_csv(file)["count"].to_pylist() == list(FRAME["count"])
    frame = dask.dataframe.read_csv(url, blocksize=len(DATA) // 7, storage_options=options)
    assert frame.npartitions == 7
    assert list(frame["row"].compute()) == list(FRAME["row"])


def test_a_glob_of_members_and_parquet(client):
    Path("set").mkdir()
    for number in range(3):
        Path(f"set/{number}.csv").write_bytes(DATA)
    FRAME.to_parquet("set/t.parquet")
    arcz.create_tree("set", "x.arcz")
    assert dask.dataframe.read_csv("arcz://set/*.csv::x.arcz")["count"].sum().compute() == 3 * FRAME["count"].sum()
    assert pandas.read_parquet("arcz://set/t.parquet::x.arcz").equals(FRAME)
    fs = fsspec.filesystem("arcz", fo="x.arcz")
    assert pyarrow.parquet.read_table("set/t.parquet", filesystem=fs).num_rows == len(FRAME)


def test_it_pickles_and_its_key_follows_the_archive(s3):
    s3.put("x.arcz", arcz.compress(b"one"))
    fs = remote(s3, "x.arcz")
    key = fs.ukey("x")
    assert (pickle.loads(pickle.dumps(fs)).cat("x"), fs.ukey("x")) == (b"one", key)
    s3.put("x.arcz", arcz.compress(b"two"))
    assert fs.ukey("x") != key
    assert fs.cat("x") == remote(s3, "x.arcz").cat("x") == b"two"


def test_few_requests_open_a_thousand_parts_and_fetch_a_member(s3):
    Path("tree").mkdir()
    for number in range(1000):
        Path(f"tree/{number}").write_bytes(noise(7000, number))
    arcz.dask.compress("tree", "x.arcz", part_size=8000)
    s3.put("x.arcz", Path("x.arcz").read_bytes())
    s3.take_requests()
    fs = remote(s3, "x.arcz")
    fs._remote()
    assert len(s3.take_requests()) <= 3
    assert len(fs.ls("tree")) == 1000
    s3.take_requests()
    assert fs.cat("tree/500") == noise(7000, 500)
    assert len(s3.take_requests()) <= 2


def test_the_member_index_comes_in_one_round(s3):
    Path("tree").mkdir()
    for number in range(6):
        Path(f"tree/{number}").write_bytes(noise(1 << 20, number))
    arcz.dask.compress("tree", s3.url("x.arcz"), part_size="1 MiB", storage_options=s3.options)
    fs = remote(s3, "x.arcz")
    fs._remote()
    s3.take_requests()
    s3.delay = 1
    assert len(fs.ls("tree")) == 6
    _, began, ended = zip(*s3.take_requests(), strict=True)
    assert len(began) > 1 and max(began) < min(ended)


class Unreliable(MemoryFileSystem):
    protocol = "unreliable"
    cachable = False
    fault = None

    def cat_file(self, path, start=None, end=None, **_):
        data = super().cat_file(path, start, end)
        return self.fault(data) if self.fault else data


def lose_connection(_):
    raise RuntimeError("lost")


@pytest.mark.parametrize("fault", [lambda data: data[:-1], lambda data: b"", lose_connection])
@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("parity", [None, 5])
def test_a_failed_or_short_read_is_no_damage(fault, is_open, parity, monkeypatch):
    fsspec.register_implementation("unreliable", Unreliable)
    data = noise(1 << 20)
    Unreliable().pipe("/x.arcz", arcz.compress(data, block_size=16384, parity=parity))
    fs = fsspec.filesystem("arcz", fo="/x.arcz", target_protocol="unreliable")
    if is_open:
        fs.info("x")
    monkeypatch.setattr(Unreliable, "fault", staticmethod(fault))
    with pytest.raises(OSError) as caught:
        fs.cat("x")
    assert not isinstance(caught.value, arcz.BadArczFile)
    monkeypatch.setattr(Unreliable, "fault", None)
    assert fs.cat("x") == data


@pytest.mark.parametrize("question", ["exists", "isdir", "isfile", "find", "glob"])
def test_a_failure_to_open_is_not_a_missing_member(question, monkeypatch):
    fsspec.register_implementation("unreliable", Unreliable)
    Unreliable().pipe("/y.arcz", arcz.compress(question.encode()))
    monkeypatch.setattr(Unreliable, "fault", staticmethod(lose_connection))
    with pytest.raises(OSError, match="lost"):
        getattr(fsspec.filesystem("arcz", fo="/y.arcz", target_protocol="unreliable"), question)("y")


def test_damage_and_replacement_are_told_apart(s3):
    s3.put("x.arcz", flipped(arcz.compress(noise(1 << 20), block_size=16384), 500))
    fs = remote(s3, "x.arcz")
    with pytest.raises(arcz.BadArczFile, match="x.arcz"):
        fs.cat("x")
    s3.put("x.arcz", arcz.compress(noise(1 << 20, 2), block_size=32768))
    with pytest.raises(OSError, match="changed"):
        fs.cat("x")
