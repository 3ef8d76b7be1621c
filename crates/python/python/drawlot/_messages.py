"""Where the engine's warnings and notes go."""

import inspect
import logging
import warnings


class DrawlotWarning(UserWarning):
    """The result may not be what was meant, such as a sample of fewer records than asked for."""


def warn(text: str) -> None:
    """Issues a warning at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "drawlot":
        frame, level = frame.f_back, level + 1
    warnings.warn(text, DrawlotWarning, stacklevel=level)


def note(text: str) -> None:
    logging.getLogger("drawlot").info("%s", text)
