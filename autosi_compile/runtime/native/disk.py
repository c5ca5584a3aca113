"""The cache of machine code: one file for each key, with a checksum. Any fault is a miss."""

from __future__ import annotations

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

MAX_FILES = 2000
_SUFFIX = ".native"


def folder() -> Path:
    if chosen := os.environ.get("AUTOSI_COMPILE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "autosi-compile"


def _checksum(key: str, contents: bytes) -> bytes:
    return hashlib.sha256(key.encode() + contents).digest()


def read(key: str) -> bytes:
    """Empty if there is nothing to trust. The contents will be run, so they must be this user's own."""
    with suppress(OSError, RuntimeError):
        path = folder() / (key + _SUFFIX)
        if path.is_file() and (not hasattr(os, "getuid") or path.stat().st_uid == os.getuid()):
            stored = path.read_bytes()
            if stored[:32] == _checksum(key, stored[32:]):
                return stored[32:]
    return b""


def write(key: str, contents: bytes) -> None:
    with suppress(OSError, RuntimeError):
        (home := folder()).mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(_SUFFIX, dir=home)
        with open(handle, "wb") as file:
            file.write(_checksum(key, contents) + contents)
        os.replace(draft, home / (key + _SUFFIX))
        if len(files := list(home.glob("*" + _SUFFIX))) > MAX_FILES:
            for old in sorted(files, key=os.path.getmtime)[: MAX_FILES // 4]:
                old.unlink()
