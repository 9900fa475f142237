"""The error that stands for a user's mistake."""


class InputError(ValueError):
    """Bad input. The message names the cause and the mend; the command line exits with status 2."""
