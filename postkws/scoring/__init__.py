"""Term-weighted value and related measures, by the rules of NIST KWSEval."""
