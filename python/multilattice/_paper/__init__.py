"""The paper of Kämmerer and Volkmer: its test functions, bounds, figures and exact errors."""
