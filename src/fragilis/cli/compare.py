"""`fragilis compare`."""

import fragilis
from fragilis.cli.options import Cluster, Csv, Engine, Formats, Jobs, ResultsFolder, Retry, Study
from fragilis.cli.printing import print_outputs, resumable, say


def compare(
    study: Study,
    out: ResultsFolder = None,
    jobs: Jobs = None,
    engine: Engine = None,
    cluster: Cluster = None,
    retry: Retry = False,
    formats: Formats = None,
    csv: Csv = False,
) -> None:
    """Test the estimators against a Monte Carlo reference."""
    from fragilis.reports.wording import audit_verdict  # late, so that `--help` loads no numerical library

    with resumable():
        outputs = fragilis.compare_estimators(
            study, out=out, jobs=jobs, engine=engine, cluster=cluster, retry=retry, formats=formats or (), progress=True
        )
    print_outputs(outputs, csv)
    if "comparison_audit" in outputs.tables:
        say(f"Audit: {audit_verdict(outputs.tables['comparison_audit'])}.")
