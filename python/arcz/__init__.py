"""arcz: a SIMD, multithreaded archiver with random access.

`compress`, `decompress` and `open` are shaped as gzip's are. `create_tree`, `list_tree` and `extract_tree` handle
folders. fsspec finds the file system `arcz://MEMBER::URL` by itself, and `arcz.dask` does the work on a cluster.
"""

from . import _native
from ._errors import ArczWarning, BadArczFile, MemberError, TruncatedArczFile, UnsupportedArczFile
from ._file import ArczFile, open
from ._members import Member
from ._memory import compress, decompress
from ._tree import create_tree, extract_tree, list_tree

__version__: str = _native.VERSION
__all__ = [
    "ArczFile",
    "ArczWarning",
    "BadArczFile",
    "Member",
    "MemberError",
    "TruncatedArczFile",
    "UnsupportedArczFile",
    "compress",
    "create_tree",
    "decompress",
    "extract_tree",
    "list_tree",
    "open",
]
