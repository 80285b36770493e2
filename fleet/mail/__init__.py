"""Mail that is tried until a server takes it."""
