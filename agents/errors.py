"""The errors that a user can mend."""


class InputError(ValueError):
    """Something that the user gave us cannot be used. The message says where and why."""


class TooLargeError(InputError):
    """A run needs more memory than the machine has free."""


class SettingWarning(UserWarning):
    """A value that the user gave does not act as they would expect. The message says why, and what would."""
