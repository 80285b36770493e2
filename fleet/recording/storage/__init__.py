"""Writing many records at once, with their change history."""
