"""The system file and the settings."""
