"""What the rules of a valid history allow, but is worth a second look."""
