"""Hardware-in-the-loop controller and real-time emulator for wave energy converters."""

__version__ = "0.1.0"

__all__ = ["__version__"]
