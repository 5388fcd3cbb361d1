"""Compresses, decompresses and verifies on a Dask cluster. Data moves between the workers and the store only.

Each function takes these keywords:

- `part_size`: the original bytes that one task handles, as a number or as text such as "256 MiB";
- `threads`: the threads of one task;
- `storage_options`: what fsspec needs to open the URLs, and `target_options` if the target needs others;
- `client`: by default the current one, or failing that a cluster of threads in this process.
"""

try:
    import distributed  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("arcz.dask needs Dask: pip install 'dask[distributed]'", name=error.name) from error

from ._compress import compress
from ._decompress import decompress
from ._verify import verify

__all__ = ["compress", "decompress", "verify"]
