"""The one analysis, which both the rewrite and `check` read. `walker` lists its layers."""

from .entry import analyse

__all__ = ["analyse"]
