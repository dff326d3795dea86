"""An approximation and its parts: expansions, statistics, Sobol indices and history."""
