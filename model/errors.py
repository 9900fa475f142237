"""The error that stands for a mistake in a model or in its set-up."""


class ModelError(ValueError):
    """A model or its set-up is wrong. The message names the cause and the mend."""
