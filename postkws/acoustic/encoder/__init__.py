"""The front end that trains a small head on a frozen, pretrained encoder."""
