"""Not redoing work that an earlier run has done."""
