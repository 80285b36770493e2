"""Photos of failures, repairs and removals. They are evidence for people, and count in no result."""
