import re
from pathlib import Path

import sootline


def test_the_examples_of_the_page_on_python_run(capsys):
    page = (Path(sootline.__file__).parent / "docs" / "python.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert "`timezone=" in capsys.readouterr().out.splitlines()[-1]
    assert all(f"`{name}`" in page for name in sootline.__all__ if name != "__version__")
