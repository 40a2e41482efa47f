"""From audio or Kaldi archives to posteriorgrams, alignments and unit statistics."""
