"""The Survey, and the steps that bring it up to date."""

from ..moved import keep_old_paths

__getattr__ = keep_old_paths(__name__)
