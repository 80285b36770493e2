"""An earlier part stands for one that is known only by its failures: it has left the register, or was relaid.

It is an ordinary part of unknown installation date, and is told from others by its serial.
"""

SUFFIX = " (earlier)"
# The note of a removal that no row gave.
PRESUMED_END = (
    "The day is not on record. This is when the next part was installed, or else when this one was last heard of."
)


def earlier_serial(name: str) -> str:
    """`name` is the serial, or else the place, that its failures were reported under."""
    return name.removesuffix(SUFFIX) + SUFFIX
