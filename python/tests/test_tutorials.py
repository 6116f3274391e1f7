"""Each command of the tutorials and of the README gives the output that is shown under it.

XTALMATCH_UPDATE_DOCS=1 writes those outputs again.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "tutorials").glob("*.md"))]
TRANSCRIPT = re.compile(r"(?<=```console\n)\$ ((?:.*\\\n)*.*)\n((?s:.*?))(?=```)")


def printed(line, folder):
    """Standard output, and the warnings and errors. `| head -n N` takes the first lines."""
    line, _, count = line.replace("\\\n", " ").partition(" | head -n ")
    program, *words = shlex.split(line)
    done = subprocess.run([Path(sys.executable).with_name(program), *words], cwd=folder, capture_output=True, text=True)
    notes = [note for note in done.stderr.splitlines(True) if not note.startswith("done in")]
    return "".join(done.stdout.splitlines(True)[: int(count)]) if count else done.stdout + "".join(notes)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_shows_the_real_output(page, tmp_path):
    for name in ("assets", "tests"):
        (tmp_path / name).symlink_to(ROOT / name)
    text = page.read_text()
    fresh, count = TRANSCRIPT.subn(lambda block: f"$ {block[1]}\n{printed(block[1], tmp_path)}", text)
    if os.environ.get("XTALMATCH_UPDATE_DOCS"):
        page.write_text(text := fresh)
    assert count > 0 and fresh == text
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
