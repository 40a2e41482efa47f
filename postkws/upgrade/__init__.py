"""The older forms of what an index stores, given to the rest of the library in today's."""
