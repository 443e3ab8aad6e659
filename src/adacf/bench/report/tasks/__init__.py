"""Each task's tables and figures."""
