import re
from pathlib import Path

import pytest

MANUAL = Path(__file__).parents[2] / "docs" / "python.md"


@pytest.fixture
def example():
    """Runs the first example under a heading of the manual, and gives its variables."""

    def run(heading, **variables):
        pattern = rf"^#+ {heading}$.*?^```python\n(.*?)^```"
        code = re.search(pattern, MANUAL.read_text(), re.DOTALL | re.MULTILINE)[1]
        exec(code, variables)  # noqa: S102
        return variables

    return run
