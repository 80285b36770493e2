"""Engines with turbos, for a `Log`."""


def engine(log, when, serial="E1", asset="T1", position="engine"):
    return log.install(when, serial, asset, position, type="engine")


def turbo(log, when, serial="U1", parent="E1", **cells):
    return log.install(when, serial, "", "turbo", type="turbo", parent=parent, **cells)


def moved_engine(log):
    """E1 and its turbo U1 serve on T1, at 10 hours a day, until day 30; and on T2, at 20 a day, from day 40."""
    log.read(0, 0).read(100, 1000).read(0, 5000, "T2").read(100, 7000, "T2")
    return engine(turbo(engine(log, 0), 0).remove(30, "E1", "transfer"), 40, asset="T2")
