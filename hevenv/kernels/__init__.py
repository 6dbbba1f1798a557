"""The compiled plant. Internal: nothing here is covered by the compatibility promise.

These modules import only each other, so a hash of this folder is all that the cache must watch.
"""
