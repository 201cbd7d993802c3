"""What the console asks of the library. A job runs in a process of its own, without Qt.

The window imports these modules too, to name their functions. So they load the library only when a
job runs, and send back nothing but plain values and arrays.
"""
