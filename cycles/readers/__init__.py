"""Readers for a user's own cycles.

    file or arrays → tables of columns → time, speed and grade → 1 Hz → ``Cycle``

A reader raises ``InputError`` with the cause and the fix; ``dispatch`` adds the file's name.
"""
