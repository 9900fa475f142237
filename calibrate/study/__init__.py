"""The study file: its schema, and the problem that it describes."""
