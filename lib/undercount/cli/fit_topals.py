"""`undercount fit topals`."""

from undercount.cli import options, schedules
from undercount.cli.fitting import Job, fit_command


@fit_command(spatial=False)
def command(
    job: Job,
    *,
    count: schedules.Deaths,
    exposure: schedules.PersonYears,
    age: options.Age,
    by: schedules.By = None,
    standard: schedules.Standard,
    infant_coverage: schedules.Infant = None,
    overall_coverage: schedules.Overall = None,
    adult_coverage: schedules.Adult = None,
    coverage_region: schedules.Region = None,
) -> None:
    """Smooth death rates by age with TOPALS, and correct them if coverage is given."""
    coverage = (infant_coverage, overall_coverage, adult_coverage, coverage_region)
    inputs, arguments = schedules.read_schedules(job, count, exposure, age, by, standard, *coverage)
    from undercount.models.mortality import Topals
    from undercount.report.account import SCHMERTMANN_2018

    model = Topals(**arguments)
    methods = (
        "Deaths were Poisson, and log rates were a standard schedule plus a linear spline (TOPALS)."
    )
    if model.coverage is None:
        methods += " Draws came from the normal approximation at the penalised maximum likelihood."
    job.run(model, inputs, schedules.account(model, inputs, methods, SCHMERTMANN_2018))
