"""Users' files in; rows for `fleet.recording` out."""
