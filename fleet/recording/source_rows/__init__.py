"""A row keeps its identity: a later export is matched against what earlier ones said, not against what the records
have since been corrected to. `recognition.recognised` is the way in, and docs/reimporting.md states the rules.
"""
