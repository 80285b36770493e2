"""What happened in the field: the models, and the rules of a valid history."""
