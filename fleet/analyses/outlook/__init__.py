"""Each type's outlook: what its failures will cost, and what to do. The first screen and the reports share it."""
