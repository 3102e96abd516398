import pkgutil
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_function_and_test_that_the_page_names_exists():
    page = (ROOT / "docs/papers.md").read_text(encoding="utf-8")
    rows = re.findall(r"\| (`[^|]+`) \| `(\S+)::(\w+)` \|", page)
    assert len(rows) == page.count("::")
    for functions, path, test in rows:
        for name in re.findall(r"`(\S+?)`", functions):
            pkgutil.resolve_name(f"bankfull_models.{name}")
        assert f"def {test}(" in (ROOT / "tests" / path).read_text(encoding="utf-8")
