"""What every package needs: the input error, atomic files, caches and compiling. Internal."""

__version__ = "0.3.0"
