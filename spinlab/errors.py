"""What spinlab raises and warns of on purpose."""


class Refusal(ValueError):
    """Input that cannot be used. Its message is written for the user; any other exception is a bug."""


class SpinlabWarning(UserWarning):
    """A result was produced, but not quite as asked."""
