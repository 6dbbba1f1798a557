"""Wrong knowledge: what the arguments ``errors`` and ``forecast`` mean.

- ``errors`` checks those arguments, which say how wrong a controller's knowledge may be.
- ``belief`` draws what is wrong on one drive.
- ``readings`` gives what a controller measures and foresees on that drive.
"""
