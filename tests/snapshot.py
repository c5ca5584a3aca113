"""Compares text with a stored copy. `UPDATE_SNAPSHOTS=1 pytest` stores the new text instead."""

import os
from pathlib import Path

SNAPSHOTS = Path(__file__).parent / "snapshots"


def assert_current(path, text):
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8"), f"{path.name} differs: if meant, set UPDATE_SNAPSHOTS=1"
