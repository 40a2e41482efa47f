"""The front end that trains a small head on the frozen encoder of Whisper."""
