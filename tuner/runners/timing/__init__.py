"""Runs whose time the tuner measures, and which it ends at their cap.

    tuner (timekeeper.py) -> one keeper process for each lane (keeper.py) -> the program, or a worker (timed_worker.py)

The keeper is a process of its own for two reasons. A thread in the tuner would wait for the interpreter's lock while a
method fits its model, and so read its clock and end its run late. And all of a keeper's descendants belong to one run,
so they can be counted and ended without a search.
"""
