"""The one judge: it holds runs back, picks the models, estimates errors and says "converged"."""
