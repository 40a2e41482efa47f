"""The report with which training ends."""

from dataclasses import dataclass

from postkws.tuning.held_out import MIN_UNITS

_POOR_SHARE_FOUND = 0.2


@dataclass(frozen=True)
class Quality:
    """How good a model is, on speech that was set aside. As text, it says so in plain words.

    Attributes:
        found: the share of the words' occurrences that got a YES; None if too few were tried.
        right: the share of YES hits that were right; None likewise.
        num_marks: how many marks it then learnt from, which those shares do not reflect.
    """

    minutes: float
    minutes_aside: float = 0.0
    num_occurrences: int = 0
    found: float | None = None
    right: float | None = None
    num_marks: int = 0

    def __str__(self) -> str:
        reports = [self._of_the_transcripts()] if self.minutes else []
        if self.num_marks:
            reports.append(f"The model has learnt from {self.num_marks} marks.")
        return "\n".join(reports)

    def _of_the_transcripts(self) -> str:
        trained = f"The model has learnt from {self.minutes:.1f} minutes of speech."
        if self.found is None or self.right is None:
            return (
                f"{trained}\nThat is too little to tell how good it is, so its probabilities are "
                "only rough. Transcribe five minutes or more, and train again."
            )
        report = (
            f"{trained}\nIn {self.minutes_aside:.1f} minutes that were set aside, it found "
            f"{self.found:.0%} of {self.num_occurrences} words of {MIN_UNITS} or more sounds, and "
            f"{self.right:.0%} of its YES hits were right.\nExpect less with other speakers or "
            "other recorders."
        )
        if self.found < _POOR_SHARE_FOUND:
            report += "\nThat is poor. Check the tier and the times, or transcribe more."
        return report
