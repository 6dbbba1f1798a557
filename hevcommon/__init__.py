"""What every package needs: the input error, atomic files, caches and compiling. Internal."""
