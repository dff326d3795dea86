"""Every call that differs between Linux, macOS and Windows. Nothing else asks which it is on."""
