"""Which kind of query a model takes."""

from postkws.model.folder import Model
from postkws.retrieval.ctc_expansion import CtcExpander
from postkws.retrieval.expansion import QueryExpander
from postkws.retrieval.odds_expansion import OddsExpander
from postkws.search.word_odds.variants import VariantOptions


def expander_of(model: Model) -> QueryExpander:
    """Return what makes a model's queries."""
    if model.is_recogniser:
        return CtcExpander(model.recogniser.labels, model.lang, model.recogniser.frame_shift_s)
    options = VariantOptions(is_exact=not model.calibration.judges_guesses)
    return OddsExpander(model.background, options)
