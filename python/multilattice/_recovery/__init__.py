"""`recover`: a few frequencies anywhere in a large box."""
