"""The variables: their ranges, coordinates and distributions."""
