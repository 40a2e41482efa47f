"""A model as one folder that needs nothing outside itself."""
