"""Checks that a fitted schedule follows the deaths, and that they have not moved its coverage."""

import numpy as np
from scipy import stats

from undercount.core.ages import AGES, age_label
from undercount.errors import some
from undercount.models.checks import Check, Verdict
from undercount.models.mortality.death_table import DeathTable
from undercount.models.mortality.sampler.coverage_updates import CoveragePrior

# A misfit must be beyond chance, and by at least these factors: in one age group, for a caution
# and a failure, or in the group of a typical death, for a failure.
_CAUTION, _FAILURE, _TYPICAL_FAILURE = 1.15, 1.5, 1.1
_FALSE_ALARMS = 0.01
# Areas that fail make the whole fit fail once they hold this share of its deaths.
_FAILING_SHARE = 0.1
# An audit's precision is unknown, and is taken at the low end of its prior.
_AUDIT_PRECISION = 10


def age_pattern(data: DeathTable, fitted: np.ndarray, remedy: str) -> Check:
    """Compare fitted with observed deaths, in five-year groups so that heaped ages do not count."""
    _, first = np.unique(np.where(data.start, data.start // 5, -1), return_index=True)
    observed, expected = (np.add.reduceat(x, first, axis=1) for x in (data.deaths, fitted))
    seen = expected > 0
    expected = np.where(seen, expected, 1)
    # Exact Poisson limits, wide enough for all the table's groups at once.
    tail = _FALSE_ALARMS / (2 * seen.sum())
    counts, which = np.unique(observed, return_inverse=True)
    least = stats.gamma.ppf(tail, np.maximum(counts, 1e-9))[which] / expected
    most = stats.gamma.isf(tail, counts + 1)[which] / expected
    proven = np.where(seen, np.maximum(np.maximum(least, 1 / most), 1), 1)
    deaths = observed.sum(axis=1)
    typical = np.exp(np.sqrt((observed * np.log(proven) ** 2).sum(axis=1) / (deaths + 1e-9)))
    worst = proven.max(axis=1)
    doubtful, failing = worst > _CAUTION, (worst > _FAILURE) | (typical > _TYPICAL_FAILURE)
    if not (doubtful | failing).any():
        sentence = (
            f"In no age group do fitted and observed deaths clearly differ by {_CAUTION - 1:.0%}."
        )
        return Check("age pattern", "passed", float(worst.max()), sentence)

    area = int(np.argmax(worst + 1e6 * failing))
    group = int(proven[area].argmax())
    stop = data.stop[np.append(first[1:], 0) - 1].astype(float)
    stop[-1] = np.inf if data.is_open else min(stop[-1], AGES)
    place = ""
    if len(data.areas) > 1:
        names = data.areas[doubtful | failing]
        place = f" in {len(names):,} of {len(data.areas):,} areas ({some(names, 5)})"
    sentence = (
        f"The fitted schedule does not follow the observed deaths{place}. At ages "
        f"{age_label(data.start[first[group]], stop[group])}"
        f"{f' in {data.areas[area]}' if place else ''} it expects {expected[area, group]:,.0f} "
        f"deaths, and there are {observed[area, group]:,.0f}. The intervals leave this error out, "
        f"and are too narrow for rates by age. {remedy}"
    )
    return Check("age pattern", _verdict(failing, deaths), float(worst[area]), sentence)


def coverage_moved(data: DeathTable, prior: CoveragePrior, coverage: np.ndarray) -> Check:
    """Compare the joint posterior's coverage with the estimates that were given."""
    bands, deaths = np.median(coverage, axis=0), data.deaths.sum(axis=1)
    remedy = (
        "Registered deaths say little of coverage, so the likely cause is a schedule that fits "
        "poorly, or estimates that conflict. To take coverage from the estimates alone, use "
        "`Coverage(joint=False)` or `--no-joint-coverage`."
    )
    regional = np.bincount(prior.region, prior.adult_share * bands[:, 2])[prior.region]
    fitted = np.column_stack([bands[:, 0], bands @ prior.weights, regional])
    size = np.nan_to_num(prior.precision[prior.region], nan=_AUDIT_PRECISION)
    below = stats.beta.cdf(fitted, size * prior.mean, size * (1 - prior.mean))
    gap = np.nan_to_num(np.abs(fitted - prior.mean))
    surprise = np.nan_to_num(np.minimum(below, 1 - below), nan=1)
    doubtful, failing = (gap > 0.1) & (surprise < 0.05), (gap > 0.15) & (surprise < 0.01)
    # With no estimate, the prior's median for infants is half of the adults' coverage.
    adrift = np.isnan(prior.mean[:, 0]) & (bands[:, 0] < 2 / 3 * bands[:, 2])
    doubtful[:, 0] |= adrift
    failing[:, 0] |= adrift & (bands[:, 0] < bands[:, 2] / 3)
    gap[:, 0] = np.where(adrift, bands[:, 2] - bands[:, 0], gap[:, 0])
    if not doubtful.any():
        sentence = "The fitted coverage stays near the estimates that were given."
        return Check("coverage", "passed", float(gap.max()), sentence)
    area, source = np.unravel_index(np.argmax(gap + doubtful + failing), gap.shape)
    given = prior.mean[area, source]
    origin = "with no estimate" if np.isnan(given) else f"from an estimate of {given:.0%}"
    place = f" in {data.areas[area]}" if len(data.areas) > 1 else ""
    sentence = (
        f"The coverage of {('infant', 'all', 'adult')[source]} deaths{place} came to "
        f"{fitted[area, source]:.0%}, {origin}. {remedy}"
    )
    verdict = _verdict(failing.any(axis=1), deaths)
    return Check("coverage", verdict, float(gap[area, source]), sentence)


def _verdict(failing: np.ndarray, deaths: np.ndarray) -> Verdict:
    many = failing.any() and deaths[failing].sum() >= _FAILING_SHARE * deaths.sum()
    return "failed" if many else "caution"
