"""A CTC recogniser's posteriors stored small, with its transcript to say where to look."""
