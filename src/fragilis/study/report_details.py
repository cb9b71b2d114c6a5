"""The tables and facts that a campaign adds to its report."""

import pandas as pd

from fragilis.engines.dispatch import analysis_step
from fragilis.engines.runs import STATUSES
from fragilis.fragility.fits import level_free
from fragilis.reports.corrections import correction_table
from fragilis.reports.page import fit_facts
from fragilis.results.results import Results
from fragilis.study.health import solvers
from fragilis.study.preparation import Prepared
from fragilis.workbench.inspection import check_table, mode_table

_MARGINS = [
    "limit_state", "measure", "unit", "median", "beta_r", "beta_u", "hclpf", "hclpf_low", "hclpf_high",
    "hclpf_composite", "note",
]  # fmt: skip
_TUNED = [
    "limit_state", "measure", "median", "beta", "rival", "rival_beta", "cv_gain", "cv_error", "period_low [s]",
    "period_high [s]", "note",
]  # fmt: skip


def detail_tables(prepared: Prepared, results: Results) -> dict[str, dict[str, pd.DataFrame]]:
    """By section and caption."""
    runs = results.demands
    campaign = prepared.campaign
    corrections = list(campaign.model.corrections)

    def table(name: str) -> pd.DataFrame:
        return results.tables.get(name, pd.DataFrame())

    shown = [index for index, item in enumerate(prepared.measures) if item.name in ("PGA", "PGV", "Sa(T1)", "D5-95")]
    records = pd.DataFrame(
        [(m.name, m.magnitude, m.distance) for m in campaign.motions], columns=["record", "magnitude", "distance [km]"]
    )
    for index in shown or range(min(len(prepared.measures), 4)):
        records[prepared.measures[index].header] = campaign.intensities.unscaled[:, index]
    states = [
        (state.name, demand.header, threshold, state.beta or None, state.loss_ratio)
        for state in prepared.states
        for demand, threshold in state.parts
    ]
    margins = level_free(results.tables["hclpf"]).dropna(subset="median")
    margins = margins[margins["measure"].isin([results.answer["measure"][0], "PGA"])]  # plants quote it in PGA
    rates = [
        "limit_state",
        "measure",
        "annual_rate",
        "annual_rate_low",
        "annual_rate_high",
        "return_period",
        "probability_50y",
        "note",
    ]
    return {
        "What was asked": {
            "Limit states": pd.DataFrame(states, columns=["name", "demand", "threshold", "capacity β", "loss ratio"]),
            "Equipment": pd.DataFrame(
                [
                    (item.name, item.floor, " to ".join(f"{value:g}" for value in item.frequency), item.damping)
                    for item in prepared.study.equipment
                ],
                columns=["name", "floor", "frequency [Hz]", "damping"],
            ),
        },
        "Search for a better measure": {
            "The best period and band, and their gain on records left out": table("tuned_measures").filter(_TUNED)
        },
        "Systems": {"Which part governs the failures; in an IDA, the first failure of each trace": table("governing")},
        "HCLPF": {"HCLPF in the answer's measure and in PGA; hclpf.csv has all measures": margins.filter(_MARGINS)},
        "Risk": {
            "Annual rates with 95 % intervals, and return periods in years": table("risk").filter(rates),
            "How the hazard was read": table("hazard_check"),
            "Average annual loss, as a share of the value": table("loss"),
        },
        "Structural uncertainty": {
            "β nominal is that of the nominal model, β model the scatter of the samples under one record": table(
                "uncertainty"
            ),
            "Change in ln median per standard deviation of each parameter, and its shares": table("sensitivity"),
        },
        "Model": {
            "Checks of the model against mechanics": check_table(prepared.checks),
            "What was done otherwise than as the script is written": correction_table(corrections),
            "Modes": mode_table(prepared.modes).head(12).round(5),
        },
        "Records": {
            "The stripes, and the largest errors of their records' median and β": table("stripes").drop(
                columns="component", errors="ignore"
            ),
            "The hazard of other measures, and the rates that the stripes' records imply": table("consistency"),
            "The records, unscaled": records.drop_duplicates("record"),
        },
        "Runs": {
            "Statuses": pd.DataFrame([{status: int((runs["status"] == status).sum()) for status in STATUSES}]),
            "Runs that failed": runs.loc[
                runs["status"].isin(STATUSES[2:]), ["record", "sample", "scale", "status", "message"]
            ],
            "Audit of the compiled engine in OpenSees": table("audit"),
        },
    }


def study_facts(prepared: Prepared) -> dict[str, str]:
    """How the study was made."""
    campaign = prepared.campaign
    study = prepared.study
    settings = campaign.settings
    design = campaign.design
    samples = campaign.samples
    step = analysis_step(campaign.model, prepared.modes, settings, campaign.motions[0].load().dt)
    scaled = f", scaled by {campaign.scaling.name}" if campaign.scaling else ""
    paired = f"; measures of a pair by {campaign.intensities.combine}" if len(settings.directions) > 1 else ""
    facts = {
        "Study": prepared.path.name,
        "Model": (
            f"{study.model} ({campaign.model.kind}, {len(prepared.modes.heights)} storeys), "
            f"T1 = {prepared.period:.4g} s"
        ),
        "Records": (
            f"{len(campaign.motions):,} motions along {' and '.join(settings.all_directions)}; "
            f"{prepared.shaking.gathered.description}{paired}"
        ),
        "Campaign": design.kind + scaled + (f", adaptive to {design.tolerance:.1%}" if design.adaptive else ""),
        "Collapse limit": "{} = {:g}".format(*settings.collapse) if settings.collapse else "none",
        "Engine": (
            f"{', '.join(solvers(campaign))}; Newmark's average acceleration, "
            f"{step:.4g} s a step under the first record"
        ),
    }
    if campaign.model.has_script:
        facts["Model"] += f", in {campaign.model.unit_system.name}"
        facts["Waived checks"] = ", ".join(campaign.model.waived_checks) or "none"
    if selection := prepared.shaking.selection:
        facts["Selection"] = selection.statement
    if samples and study.uncertainty:
        laws = (
            f"{path} {item.model_dump(exclude_defaults=True)}" for path, item in study.uncertainty.parameters.items()
        )
        facts["Sampling"] = (
            f"{samples.count} Latin hypercube samples, {study.uncertainty.pairing}, seed {study.uncertainty.seed}"
        )
        facts["Parameters"] = "; ".join(laws).replace("'", "").replace("distribution: ", "")
    return facts | fit_facts(study.fit)
