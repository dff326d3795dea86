"""Tables of numbers in text files, and the roles of their columns."""
