"""The sections of the page. Each function takes a run and yields blocks; an empty block is left off the page."""
