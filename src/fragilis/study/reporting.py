"""The figures and the page of a campaign."""

import platform
import re
from collections.abc import Sequence
from functools import partial
from importlib import metadata

import pandas as pd

from fragilis import __version__
from fragilis.engines.dispatch import analysis_step
from fragilis.engines.opensees.library import solver_name
from fragilis.engines.runs import STATUSES
from fragilis.fragility.answer import Answer
from fragilis.fragility.fits import Fits, level_free
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking import FitOptions
from fragilis.fragility.standings import Standing
from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.units import with_unit
from fragilis.reports.corrections import correction_table
from fragilis.reports.drawing import Drawing
from fragilis.reports.explorer import CampaignRuns, explorer_data
from fragilis.reports.figures import campaign as campaign_figures
from fragilis.reports.figures import equipment
from fragilis.reports.figures.decisions import risk_figure
from fragilis.reports.figures.fits import draw_fits, prefix
from fragilis.reports.figures.gallery import Gallery
from fragilis.reports.figures.models import capacity_curve_figure, modes_figure
from fragilis.reports.figures.records import spectra_figure
from fragilis.reports.figures.scalar import sweep_figure
from fragilis.reports.page import report_page
from fragilis.results.results import Results
from fragilis.risk.assessment import Risk
from fragilis.runtime.calls import desk
from fragilis.structures.user import UserModel
from fragilis.study.equipment import structure_frequencies
from fragilis.study.health import solvers
from fragilis.study.preparation import Prepared
from fragilis.study.problems import Evidence
from fragilis.workbench.inspection import check_table, default_drift, force_table, mode_table, pushover_drifts

SPECTRA_DRAWN = 200
FLOOR_SPECTRA_DRAWN = 24
_MARGINS = [
    "limit_state", "measure", "unit", "median", "beta_r", "beta_u", "hclpf", "hclpf_low", "hclpf_high",
    "hclpf_composite", "note",
]  # fmt: skip
_TUNED = [
    "limit_state", "measure", "median", "beta", "rival", "rival_beta", "cv_gain", "cv_error", "period_low [s]",
    "period_high [s]", "note",
]  # fmt: skip
RISK_CAPTION = "The hazard with each curve's median, and the intensities that the risk comes from."


def fit_facts(options: FitOptions) -> dict[str, str]:
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "numba"))
    return {
        "Intervals": f"{options.bootstrap} resamples of whole records, seed {options.seed}"
        if options.bootstrap
        else "none",
        "Versions": f"Fragilis {__version__}, Python {platform.python_version()}, {libraries}",
    }


class Report:
    """A campaign's figures and page. The figures that need only the fits are asked for at once."""

    def __init__(
        self, evidence: Evidence, problems: Sequence[Problem], fits: Fits, answer: Answer, drawing: Drawing
    ) -> None:
        self.evidence = evidence
        self.problems = problems
        self.fits = fits
        self.gallery = Gallery(drawing.formats)
        draw_fits(self.gallery, problems, fits)

    def files(
        self, results: Results, answer: Answer, ranking: Sequence[Standing], risk: Risk | None
    ) -> dict[str, str | bytes]:
        """The figures and `report.html`, by file name. By now the answer has the cautions of its rates and HCLPF."""
        gallery, prepared = self.gallery, self.evidence.prepared
        _draw_limit_states(gallery, prepared, results)
        _draw_equipment(gallery, prepared, results)
        if risk:
            gallery.add("risk", risk_figure, risk, section="Risk", caption=RISK_CAPTION)
        _draw_inputs(gallery, prepared, results)
        explored = _explored(self.evidence, results, self.problems, self.fits, answer)
        page = report_page(results, answer, ranking, gallery, explored, _details(prepared, results), _facts(prepared))
        return gallery.files() | {"report.html": page}


def quoted_rows(results: Results) -> pd.DataFrame:
    """The rows of `hclpf.csv` in the answer's measure, and in PGA, as plants quote it."""
    table = level_free(results.tables["hclpf"]).dropna(subset="median")
    return table[table["measure"].isin([results.answer["measure"][0], "PGA"])]


def _explored(
    evidence: Evidence, results: Results, problems: Sequence[Problem], fits: Fits, answer: Answer
) -> dict[str, object]:
    prepared, runs = evidence.prepared, {name: evidence.run_observations(name) for name in evidence.states}
    facts = ["record", *["sample"] * bool(prepared.campaign.samples), "scale", "status"]
    own = [demand.header for state in prepared.states for demand, _ in state.parts]
    others = [demand.header for demand in prepared.demands.columns if demand.overall]
    details = results.demands[list(dict.fromkeys([*facts, *own, *others]))]
    return explorer_data(problems, fits, answer, CampaignRuns(runs, details))


def _draw_limit_states(gallery: Gallery, prepared: Prepared, results: Results) -> None:
    tables, campaign = results.tables, prepared.campaign
    if campaign.design.kind == "ida" and campaign.scaling:
        headers = {state.demand: state.header for state in prepared.states}
        for number, (demand, header) in enumerate(headers.items(), 1):
            thresholds = {state.name: state.threshold for state in prepared.states if state.demand == demand}
            caption = "IDA curves, with fractiles of the intensity at which each demand is first reached."
            data = (results.demands, campaign.scaling.header, header, thresholds)
            stem = demand if re.fullmatch(r"[a-z0-9_]{1,60}", demand) else prefix(number, demand)
            gallery.add(f"ida-{stem}", campaign_figures.ida_figure, *data, section="IDA curves", caption=caption)

    def of(table: str, name: str) -> pd.DataFrame:
        return tables[table][tables[table]["limit_state"] == name] if table in tables else pd.DataFrame()

    for number, name in enumerate(dict.fromkeys(results.fragility["limit_state"]), 1):
        stem, section = prefix(number, name), f"Limit state: {name}"
        rows = of("period_sweep", name)
        band = " The band is the range over the structural samples." if rows["beta_min"].notna().any() else ""
        band += " As the records were scaled, it depends on the levels chosen." if campaign.scaling else ""
        gallery.add(
            f"{stem}-sweep",
            sweep_figure,
            rows,
            prepared.period,
            section=section,
            caption=f"Sa(T) as the measure, over its period.{band}",
        )
        for _, row in of("uncertainty", name).iterrows():
            sampled = (row, of("sensitivity", name), with_unit(row["measure"], row["unit"]))
            caption = "The curve with and without structural sampling, and which parameters cause the difference."
            gallery.add(
                f"{stem}-sampling",
                campaign_figures.sampling_figure,
                *sampled,
                section="Structural uncertainty",
                caption=caption,
            )


def _draw_equipment(gallery: Gallery, prepared: Prepared, results: Results) -> None:
    tables, campaign = results.tables, prepared.campaign
    curves = quoted_rows(results)
    levels = tables.get("governing_levels", curves[:0])
    for number, name in enumerate(dict.fromkeys(results.fragility["limit_state"]), 1):
        stem, own = prefix(number, name), curves[curves["limit_state"] == name]
        for _, row in own.tail(1).iterrows():
            caption = "The curves of 5, 50 and 95 % confidence and their mean, with HCLPF."
            caption += f" Note: {row['note']}." if row["note"] else ""
            gallery.add(f"{stem}-hclpf", equipment.hclpf_figure, row, section="HCLPF", caption=caption)
        if len(rows := levels[levels["limit_state"] == name]):
            data, caption = (rows, campaign.design.kind == "ida"), "Which part governs the failures at each level."
            gallery.add(f"{stem}-governing", equipment.governing_figure, *data, section="Systems", caption=caption)
    if "floor_spectra" not in tables:
        return
    frequencies = structure_frequencies(prepared.modes, campaign.settings.all_directions)
    groups = list(tables["floor_spectra"].groupby(["floor", "direction", "damping"]))
    for (floor, way, damping), rows in groups[:FLOOR_SPECTRA_DRAWN]:
        drawn = (rows, frequencies, campaign.scaling.unit if campaign.scaling else "")
        caption = f"Floor spectra of floor {floor} along {way}, with the ground's and the structure's frequencies."
        caption += " floor_spectra.csv has more than are drawn." * (len(groups) > FLOOR_SPECTRA_DRAWN)
        name = f"floor-spectra-{floor}-{way}-{100 * damping:g}"
        gallery.add(name, equipment.floor_spectra_figure, *drawn, section="Floor spectra", caption=caption)


def _roof_marks(prepared: Prepared, results: Results) -> dict[str, float]:
    """Roof displacements in m that the pushover should show: those of the limit states, and the largest of the runs."""
    lengths = {"roof_drift": float(prepared.modes.heights.sum()), "roof_displacement": 1.0}
    marks = {
        state.name: threshold * length
        for state in prepared.states
        for demand, threshold in state.parts
        if (length := lengths.get(demand.name.removesuffix("_x").removesuffix("_y")))
    }
    standing = results.demands.loc[results.demands["status"] == "ok", "roof_displacement [m]"]
    return marks | ({"the largest run": float(standing.max())} if len(standing) else {})


def _draw_inputs(gallery: Gallery, prepared: Prepared, results: Results) -> None:
    campaign, modes = prepared.campaign, prepared.modes
    gallery.add("modes", modes_figure, modes, section="Model", caption="Mode shapes of the nominal model.")
    drifts = pushover_drifts(default_drift(campaign.model, modes))
    try:
        curves = {}
        for way in campaign.settings.directions:
            push = (campaign.model, modes, prepared.model_path, way, "mode", drifts)
            curves[way] = desk().remembered(("pushover", push, solver_name()), partial(force_table, *push))
        caption = "Capacity curve under forces shaped as the main mode."
        gallery.add(
            "pushover", capacity_curve_figure, curves, _roof_marks(prepared, results), section="Model", caption=caption
        )
    except InputError as error:
        warn(f"the report has no capacity curve: {error}")
    if selection := prepared.shaking.selection:
        from fragilis.reports.figures.selection import consistency_figure, selection_figure

        caption = f"Each stripe's records over its target. {selection.statement}"
        gallery.add("selection", selection_figure, selection, section="Records", caption=caption, bulky=True)
        caption = "The hazard of other measures, and the rates that the stripes' records imply."
        gallery.add("consistency", consistency_figure, selection.consistency, section="Records", caption=caption)
        return
    motions = campaign.motions[:: 1 + (len(campaign.motions) - 1) // SPECTRA_DRAWN]
    records = [record for motion in motions for record in motion.load().components]
    caption = f"Response spectra of the {'synthetic ' if results.facts.synthetic else ''}records, unscaled."
    gallery.add("spectra", spectra_figure, records, prepared.period, section="Records", caption=caption)


def _details(prepared: Prepared, results: Results) -> dict[str, dict[str, pd.DataFrame]]:
    runs, campaign, count = results.demands, prepared.campaign, len(prepared.measures)

    corrections = list(campaign.model.found.corrections) if isinstance(campaign.model, UserModel) else []

    def table(name: str) -> pd.DataFrame:
        return results.tables.get(name, pd.DataFrame())

    shown = [index for index, item in enumerate(prepared.measures) if item.name in ("PGA", "PGV", "Sa(T1)", "D5-95")]
    records = pd.DataFrame(
        [(m.name, m.magnitude, m.distance) for m in campaign.motions], columns=["record", "magnitude", "distance [km]"]
    )
    for index in shown or range(min(count, 4)):
        records[prepared.measures[index].header] = campaign.intensities.unscaled[:, index]
    states = [
        (state.name, demand.header, threshold, state.beta or None, state.loss_ratio)
        for state in prepared.states
        for demand, threshold in state.parts
    ]
    margins = quoted_rows(results)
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
        "HCLPF": {"HCLPF in the best measure and in PGA; hclpf.csv has all measures": margins.filter(_MARGINS)},
        "Risk": {
            "Annual rates with 95 % intervals, and return periods in years": table("risk").filter(rates),
            "How the hazard was read": table("hazard_check"),
            "Average annual loss, as a share of the value": table("loss"),
        },
        "Structural uncertainty": {
            "β nominal is that of the nominal model, β model the scatter of the samples under one record": table(
                "uncertainty"
            ),
            "Change in ln capacity per standard deviation of each parameter": table("sensitivity"),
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


def _facts(prepared: Prepared) -> dict[str, str]:
    campaign, study = prepared.campaign, prepared.study
    settings, design, samples = campaign.settings, campaign.design, campaign.samples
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
    if isinstance(campaign.model, UserModel):
        facts["Model"] += f", in {campaign.model.unit_system.name}"
        facts["Waived checks"] = ", ".join(campaign.model.waive) or "none"
    if samples and study.uncertainty:
        laws = (
            f"{path} {item.model_dump(exclude_defaults=True)}" for path, item in study.uncertainty.parameters.items()
        )
        facts["Sampling"] = (
            f"{samples.count} Latin hypercube samples, {study.uncertainty.pairing}, seed {study.uncertainty.seed}"
        )
        facts["Parameters"] = "; ".join(laws).replace("'", "").replace("distribution: ", "")
    return facts | fit_facts(study.fit)
