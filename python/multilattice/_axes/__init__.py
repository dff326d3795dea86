"""One variable at a time: its range, its coordinate and its distribution."""
