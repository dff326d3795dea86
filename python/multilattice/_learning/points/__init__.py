"""Which points to run next, and which of them a told row is. It knows no values."""
