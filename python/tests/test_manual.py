import re
from pathlib import Path

from samples import table

MANUAL = Path(__file__).parents[2] / "docs/python.md"


def test_the_examples_run_in_order(client):
    Path("data").mkdir()
    Path("data/a.csv").write_bytes(table(99))
    exec("\n".join(re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)), {})  # noqa: S102
    assert Path("copy/data/a.csv").read_bytes() == Path("restored/data/a.csv").read_bytes() == table(99)
