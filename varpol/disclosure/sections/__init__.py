"""The config keys that several commands have."""
