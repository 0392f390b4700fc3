"""How seldom a process of our own collects garbage. A program that imports us keeps its own setting."""

GC_THRESHOLD = 100_000  # objects between collections, each of which walks all that the compiler holds
