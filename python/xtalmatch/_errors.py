"""The exceptions. Their messages are those of the command line."""


class XtalmatchError(Exception):
    """The base of this package's exceptions."""


class InputError(XtalmatchError, ValueError):
    """A file or a structure cannot be used."""


class OptionsError(XtalmatchError, ValueError):
    """An option is out of range, or does not suit the structures."""


class DeviceError(XtalmatchError, RuntimeError):
    """The GPU that was asked for cannot be had."""


class NotFoundError(XtalmatchError):
    """The job ran, and found nothing within its bounds."""
