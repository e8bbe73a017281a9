"""Counts corrected by evidence or a belief, which the counts themselves do not move.

For row r, with exposure P_r, recorded count z_r and true count y_r:

    1. z_r ~ Poisson(P_r * mu_r), and log mu_r is a sum of terms     fitted to the counts
    2. pi_r, the share recorded, is drawn from the evidence or the belief
    3. y_r = z_r + Poisson(P_r * mu_r * (1 - pi_r) / pi_r)           the true rate is mu_r / pi_r

Step 2 is in `evidence/share_model.py` if there is evidence, and else in `recorded_share.py`. No
step feeds back into an earlier one, so the draws are not those of one joint posterior.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from undercount.core import columns, formulas
from undercount.core.arrays import Floats, Integers
from undercount.core.periods import Periods, periods
from undercount.errors import InputError
from undercount.inference.sampling import Sampling
from undercount.models.account import Account, Answer
from undercount.models.checks import Check
from undercount.models.correction import describe, results, smoothing
from undercount.models.correction.checks import correction_checks
from undercount.models.correction.crude_rates import expected_counts
from undercount.models.correction.draws import corrected_draws, prior_draws
from undercount.models.correction.evidence import build
from undercount.models.correction.evidence.pieces import Partition
from undercount.models.correction.evidence.tables import Evidence, EvidenceLike, as_evidence
from undercount.models.correction.recorded_share import RecordedShare, free_slopes
from undercount.models.correction.unexplained import Unexplained
from undercount.models.curves import Curve
from undercount.models.fit import Draws, Fit
from undercount.models.regression.logistic import LogisticThinning
from undercount.models.regression.pogit import Pogit
from undercount.models.regression.specification import Rows, Specification
from undercount.models.terms.beliefs import BeliefsLike, GroupBeliefs, as_stated
from undercount.models.terms.groups import levels
from undercount.models.terms.priors import WHY_A_PRIOR, ScalePrior, Share
from undercount.models.terms.stated_shares import StatedShare
from undercount.models.totals import RowSums

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, kw_only=True)
class Correction(LogisticThinning):
    """The recorded rate is fitted to the counts. Evidence or a belief gives the share recorded.

    `undercount.correct` builds one with every term that the table can support, and fits it.

    Parameters
    ----------
    count : str
        The column of recorded counts. A cell may be a range such as "<10", "Suppressed", or empty.
    exposure : str, default None
        The column of people, births or expected counts at risk. Rates are per unit of it.
    area, time : str, default None
        The columns of the areas' ids, and of the years or dates. `time` alone adds no effect.
    strata : sequence of str, default ()
        Further key columns, such as age and sex. Each gets an effect on the rate.
    absent : {"zero", "unknown"}, default None
        What it means that an area or stratum has no row for a period. By default, the fit asks.
    suppressed : str, default None
        The range of a suppressed count, such as "1-9". By default, below every count shown.
    rate : str, default None
        A formula for the log rate, such as "scale(Income) + (1 | State)".
    neighbours : GeoDataFrame, dict of lists or Neighbours, default None
        Gives the rate a spatial (ICAR) effect.
    unstructured : bool
        Gives each area an independent effect on the rate.
    bym2, trend, local_trends, overdispersion : bool, default False
        Add to the rate: both area effects in BYM2's form; a trend that can jump; a slope for each
        area; heavy-tailed noise by row.
    terms : sequence of Term, default ()
        Terms of your own, written in PyMC.
    intercept_prior : Normal, default Normal(0, 10)
        For the log rate where the covariates are at their means.
    coefficient_sd : float, default 10
        The prior SD of each covariate's coefficient.
    spatial_prior, unstructured_prior, term_prior : ScalePrior
        For the SDs of the two area effects, and of every other term (half-normal(0.5)).
    reporting : str, default None
        A formula for what goes with the share recorded, such as "Poverty + (1 | Region)".
    recorded : Belief, LogitNormal, Beta, str, DataFrame or path
        A belief about the share of all events that is recorded. Needed unless there is evidence.
    evidence : DataFrame, path, Completeness or a list of them, default ()
        What is known of the share in some areas, periods or groups.
    spread, drift : float, default None
        SDs on the logit scale: of areas' unexplained differences, and of a year's change in
        reporting. By default each is uncertain, or is learned from the evidence.
    belief_correlation : float, default 0.5
        Between the errors of groups' beliefs, where there is no evidence.
    smooth_true_rate : bool, default True
        Whether smoothing allows for the groups' different shares. Early saved fits did not.
    direction : mapping, default None
        Whether reporting can plausibly go "up" or "down" as a covariate rises, by column.
    reference : mapping, default None
        The covariates' values at which `beta_0` is the logit. By default, their means.
    complete : str, default None
        A yes-or-no column that marks rows known to be whole.
    family : {"poisson", "negative-binomial"}, default "poisson"
        The distribution of the true counts.
    reporting_prior, reporting_noise, noise_prior
        `Pogit`'s arguments. They have no part in this model.
    """

    recorded: BeliefsLike | StatedShare | None = None
    evidence: EvidenceLike | Sequence[EvidenceLike] | None = ()
    spread: float | None = None
    drift: float | None = None
    belief_correlation: float = describe.CORRELATION
    smooth_true_rate: bool = True
    reporting_prior: BeliefsLike | None = None
    reporting_noise: bool = False
    noise_prior: ScalePrior = field(default=ScalePrior.half_normal())

    @classmethod
    def _sibling(cls, arguments: Mapping[str, Any]) -> Pogit | None:
        if arguments.get("recorded") is not None or arguments.get("reporting_prior") is None:
            return None
        return Pogit(**{f.name: arguments[f.name] for f in fields(Pogit) if f.name in arguments})

    def __post_init__(self) -> None:
        if self.reporting_prior is not None:
            raise InputError("give one of `recorded` and `reporting_prior`, and not both")
        object.__setattr__(self, "evidence", self._evidence)
        object.__setattr__(self, "reporting_noise", False)
        if self.recorded is None and not self._evidence:
            raise InputError(
                '`recorded` needs a belief such as "87% (75%-97%)", unless there is `evidence`. '
                + WHY_A_PRIOR
            )
        if self.recorded is not None:
            object.__setattr__(self, "recorded", self._belief)
        for name in ("spread", "drift"):
            if not 0 <= ((sd := getattr(self, name)) or 0) <= 5:
                raise InputError(f"{name} is an SD on the logit scale, from 0 to 5, not {sd}")
        if self.drift and self.time is None:
            raise InputError("drift needs `time` (--time), the column of years or dates")
        if not 0 <= self.belief_correlation <= 1:
            raise InputError(f"belief_correlation must be 0 to 1, not {self.belief_correlation}")
        super().__post_init__()
        if self._evidence:
            object.__setattr__(self, "tables", (*self.tables, *results.EVIDENCE_TABLES))

    @property
    def _belief(self) -> Share | StatedShare | GroupBeliefs:
        return as_stated(self.recorded, "recorded")

    @property
    def _evidence(self) -> tuple[Evidence, ...]:
        return as_evidence(self.evidence)

    @property
    def _has_evidence(self) -> bool:
        return bool(self._evidence)

    def prior_predictive(
        self, table: pd.DataFrame, *, draws: int = 1000, seed: int = 0, **parameters: Any
    ) -> dict[str, NDArray[Any]]:
        if self._evidence:
            raise InputError("evidence is data, and not a prior: simulate from `recorded` alone")
        model = self._prepare(table, observed=False)
        return prior_draws(model, self._believed_shares(model.rows), draws, seed, parameters)

    def share_to_pymc(self, table: pd.DataFrame) -> "pm.Model":
        """The model of the share recorded, given the evidence, in PyMC. `to_pymc` gives step 1.

        Parameters
        ----------
        table : DataFrame
            The counts, with the columns that the model and the evidence name.
        """
        if not self._evidence:
            raise InputError(
                "without `evidence` the share is drawn from the belief, and not fitted"
            )
        rows = self._prepare(self._usable(table)[0]).rows
        return build.evidence_shares(self, rows).model.in_pymc()

    def equations(self) -> list[str]:
        return [*self._count_equations(), *describe.share_equations(self)]

    def _with_reporting(self, model: Specification) -> Specification:
        model, rows = super()._with_reporting(model), model.rows
        model.notes.extend(describe.idle_arguments(self))
        if self._evidence:
            pieces = build.evidence_shares(self, rows).pieces
            model.notes.extend(pieces.notes)
            compared, log_share = np.zeros(len(rows.table), bool), build.rough_log_shares(pieces)
            regions = (group.by for group in formulas.split(self.reporting).groups)
            # Regions by periods are so many that their effects would slow the fit several times.
            coarse = (p for p in pieces.partitions if len(p.keys) == 1 or self.time not in p.keys)
            groups = [*coarse, *(Partition.by(rows.table, keys) for keys in regions)]
        else:
            believed = self._believed_shares(rows)
            model.cautions.extend(describe.beliefs_without_doubt(believed.beliefs))
            compared, log_share = believed.complete, np.log(believed.medians)[believed.group]
            labels = [f"belief {number + 1}" for number in range(len(believed.beliefs))]
            groups = [Partition(("belief",), labels, believed.group)]
        added = [free_slopes(self._design(rows.table), compared)]
        if self.smooth_true_rate:
            added += smoothing.by_share(log_share)
            added += smoothing.by_group(groups, model.rate, self.term_prior)
        return replace(model, rate=[*model.rate, *added])

    def _believed_shares(self, rows: Rows) -> RecordedShare:
        table, given = rows.table, self._belief
        if isinstance(given, GroupBeliefs):
            used, group = np.unique(given.of_row(table), return_inverse=True)
            beliefs = [given.beliefs[at] for at in used]
        else:
            beliefs, group = [given], np.zeros(len(table), int)
        if any(isinstance(belief, StatedShare) and belief.value == 0 for belief in beliefs):
            raise InputError("`recorded` has a share of 0%, and no count can be divided by that")
        design, complete = self._design(table), columns.flags(table, self.complete)
        if complete.all():
            raise InputError(f"column `{self.complete}`: every row is complete, so fit uc.Poisson")
        unexplained = Unexplained(
            rows.areas,
            self._periods(rows),
            self.spread,
            self.drift,
            areas_drift=self.spread is None,
            effects=self._effects(rows, "reporting", []),
            strata=self._unlike_strata(rows),
        )
        correlation = self.belief_correlation if len(beliefs) > 1 else 1.0
        return RecordedShare(beliefs, group, correlation, design, complete, unexplained)

    def _unlike_strata(self, rows: Rows) -> list[Integers]:
        """A stated `spread` is all the unexplained difference that there is."""
        return [levels(rows.table, [key])[1] for key in self.strata if self.spread is None]

    def _periods(self, rows: Rows) -> Periods | None:
        return periods(rows.table, self.time) if self.time else None

    def _expected(self, rows: Rows) -> Floats:
        keys = [key for key in (self.time, *self.strata) if key]
        stratum = levels(rows.table, keys)[1] if keys else np.zeros(len(rows.table), int)
        return expected_counts(rows.bounds, rows.exposure, stratum)

    def _contrasts(self, design: formulas.Design) -> dict[str, Floats]:
        """For each stated direction, the product with the slopes that must not be negative."""
        signs = {name: 1 if way == "up" else -1 for name, way in (self.direction or {}).items()}
        return {name: sign * design.rise(name) for name, sign in signs.items()}

    def _has_kernel(self, model: Specification) -> bool:
        return False

    def _infer(
        self, prepared: Specification, sampling: Sampling, rng: np.random.Generator
    ) -> Draws:
        return corrected_draws(self, prepared, sampling, rng)

    def _typical_rate(self, fit: Fit, draws: Integers) -> Floats:
        return super()._typical_rate(fit, draws) / fit.draws("reporting_probability")[draws]

    def _tabulate(self, fit: Fit, table: str, level: float) -> pd.DataFrame:
        if table in results.EVIDENCE_TABLES:
            return results.EVIDENCE_TABLES[table](fit, level)
        estimates = super()._tabulate(fit, table, level)
        if table != "estimates":
            return estimates
        # The intervals are lopsided, so the medians add up to less than the total. Means do not.
        mean = fit.draws("true_count").mean(axis=0, dtype=float)
        return estimates.assign(share_basis=results.basis(fit), true_count_mean=mean)

    def _checks(self, fit: Fit) -> Iterable[Check]:
        return correction_checks(fit)

    def _curves(self, fit: Fit) -> Iterable[Curve]:
        return [*super()._curves(fit), *results.learned_curves(fit)]

    def _sums(self, fit: Fit) -> RowSums:
        share, basis = fit.draws("recorded_share"), results.basis(fit)
        return super()._sums(fit)._replace(overall_share=share, basis=basis)

    def _answer(self, fit: Fit) -> Answer:
        answer = super()._answer(fit)
        return replace(answer, summary=f"{answer.summary} {describe.self_test(fit)}".strip())

    def _belief_in_words(self) -> str:
        return describe.assumed(self)

    def _account(self, table: pd.DataFrame) -> Account:
        return describe.account(self, table)


# It was released as a form of Pogit, and programs may ask whether it is one.
Pogit.register(Correction)
