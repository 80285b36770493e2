"""How the chance of a false alert is shared out. A steady fleet that is checked weekly may have one in 1 year of 10.

Each is the most that a finding's p may be, after the correction that its module describes. Looking again and again
multiplies a level by far less than the number of looks, since each look repeats most of the last. The factors were
measured with `benchmarks/changes.py`.
"""

# Of one date. The search over dates and looks makes it about a hundred times as much.
STEP = 4e-4
# The same, shared among the sites and modes.
STEP_IN_A_GROUP = 1.5e-4
SILENCE, SILENCE_AT_A_SITE = 0.01, 0.004
BATCH = 0.003
UNIT = 0.003
