"""`undercount fit dynamic`."""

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
    """Smooth death rates by age with the dynamic Poisson model, areas fitted jointly."""
    coverage = (infant_coverage, overall_coverage, adult_coverage, coverage_region)
    inputs, arguments = schedules.read_schedules(job, count, exposure, age, by, standard, *coverage)
    from undercount.models.mortality import DynamicPoisson
    from undercount.report.account import OLIVEIRA_2020

    model = DynamicPoisson(**arguments)
    methods = (
        "Deaths were Poisson, and log rates were linear in a standard schedule, with an intercept "
        "and a slope that followed random walks over age (Oliveira 2020)."
    )
    job.run(model, inputs, schedules.account(model, inputs, methods, OLIVEIRA_2020))
