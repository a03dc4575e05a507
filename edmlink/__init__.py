"""The edmlink application. Its public face is the `edmlink` command."""

__all__ = ["__version__"]
__version__ = "0.1.0"
