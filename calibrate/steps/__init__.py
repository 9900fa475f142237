"""The commands that write to a run folder, one module each."""
