"""The choice of a regression's scheme from the options."""

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.hurdles import HurdleLaw
from gofjax.errors import InputError
from gofjax.schemes.base import Scheme
from gofjax.schemes.kinds.hurdle import Hurdle
from gofjax.schemes.kinds.regression.counts import CountRegression
from gofjax.schemes.kinds.regression.values import ValueRegression
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.wrapper import Choose, Wrapper


class PerhapsRegression(Wrapper):
    """The first entry of the registry. A regression allows for all else by itself."""

    @classmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> Scheme | None:
        if not recording.formulas:
            return None
        if isinstance(law, HurdleLaw) and recording.bounded:
            raise InputError("A hurdle cannot go with censored rows. Test the law inside it.")

        def regression(recording: Recording) -> Scheme:
            if law.discrete:
                return CountRegression(recording)
            rounding = recording.applied_to(Rounding(recording.step)) if recording.step else None
            grade = "coarse" if rounding else "negligible"
            return ValueRegression(recording, rounding, grade, recording.censor_at is not None)  # type: ignore[arg-type]

        return Hurdle.around(law, recording, regression) or regression(recording)
