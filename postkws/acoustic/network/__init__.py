"""The front end that trains a network from nothing."""
