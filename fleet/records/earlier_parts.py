"""An earlier part stands for one that is known only by its failures: it has left the register, or was relaid.

It is an ordinary part of unknown installation date, and is told from others by its serial.
"""

SUFFIX = " (earlier)"


def earlier_serial(name: str) -> str:
    """`name` is the serial, or else the place, that its failures were reported under."""
    return name.removesuffix(SUFFIX) + SUFFIX
