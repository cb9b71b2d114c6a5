"""Recognising the files of releases 1.0 and 1.1, which kept no ledger, so that a rerun may replace them.

Those releases no longer change, and so neither does this module.
"""

import json
import re
from pathlib import Path

from fragilis.results.ledger import Entry, is_inside

FACTS_FILE = "results.json"
RESULTS_COMMAND = "results"
"""In the ledger, for `run` and `fit`, which write the same kind of folder."""
_RISK_FILES = ("risk.csv", "hazard_check.csv", "vulnerability.csv", "loss.csv", "risk.png", "risk.svg", "risk.pdf")
_START_BYTES = 64_000
_TEXT_STARTS = (
    # simulate and select
    r"SYNTHETIC RECORD FROM FRAGILIS|A RECORD AS FRAGILIS READ IT",
    r"name,x,(y,)?magnitude,distance\nsynthetic_\d+,synthetic_\d+_x\.AT2,",
    r"stripe,period \[s\],median \[g\],beta,selected_median \[g\],selected_beta\n",
    r"stripe,measure,return_period,magnitude,distance \[km\],epsilon,candidates,",
    r"measure,level \[\S+\],hazard_rate,implied_rate\n",
    # measures
    r"record,dt \[s\],samples,",
    r"file,use\n",
    # model
    r"mode,period \[s\],frequency \[Hz\],mass_share",
    r"roof_displacement \[m\],base_shear \[N\],roof_drift[,\n]",
    r"time \[s\],ground_acceleration(_[xy])? \[g\],.*roof_displacement",
    r"demand,peak\n",
    r"check,expected,found,verdict,note\n|correction\n",
    r"quantity,direction,target,start,result,error,tolerance,met\n|# Calibrated by Fragilis from ",
    # compare
    r"limit_state,method,(measure,unit,)?motions,runs,",
    r"limit_state,centre,runs,failures,probability,",
    r"record,sample,scale,status,opensees_status,",
    # risk
    r"(limit_state,method,measure,unit,)?median,beta,annual_rate,return_period,probability_50y,",
    r"return_period,level,measure,unit,read_as\n",
    r"[^\n]+,loss_ratio\n[\d.e+-]+,[\d.e+-]{12,}\n|average_annual_loss\n",
    # capacity and safety-factor
    r"output,(class,)?(mean,std,density,|value,empirical,smoothed\n|line,value,weight\n)",
    r"median,beta_r,beta_u,beta_c,hclpf,|limit_state,method,measure,unit,median,beta_r,beta_u,beta_c,hclpf,",
    r"factor,median,beta_r,beta_u,share,share_r,share_u\n",
    r"[^\n]+,confidence_5,confidence_50,confidence_95,mean\n",
    # export. The tools' own files have the same layout, so these also ask for our identifiers and description.
    r'<\?xml .*\n<nrml .*\n  <\w+Model id="[\w-]+" assetCategory="buildings" lossCategory="structural">\n'
    r"    <description>.+: .+ in (g|cm/s|cm|m/s|g s|s)</description>\n",
    r"ID,Incomplete,Demand-Type,Demand-Unit,Demand-Offset,Demand-Directional,LS1-Family,.*\n"
    r"[a-z0-9_]+,0,Peak [^,]+,(g|mps),0,1,(lognormal,\d+\.\d{6,}|multilinear_CDF),.*\n\Z",
    r",1-(PGA|PGV|SA_[\d.]+)-1-1,(1-PFA-0-1,)?1-PID-1-1.*\nUnits,(g|mps),.*\n0,",
)
_OUR_PNG = re.compile(rb"\x89PNG.{20}\x08\x03.{11}PLTE.{3,780}pHYs(\x00\x00\x13\xfe){2}.{9}IDAT", re.DOTALL)
"""A PNG in 256 colours at 130 dots per inch, with no word of the program that saved it."""
_KNOWN_BY_NEIGHBOUR = {"manifest.csv": "stripes.csv", "downloads.txt": "stripes.csv"}
"""A selection writes these in the form that a user would, so they are known by a table that it writes with them."""


def looks_like_ours(path: Path) -> bool:
    """Whether a file starts as those do that releases 1.0 and 1.1 wrote. A later edit cannot be seen."""
    if path.suffix in (".svg", ".pdf"):  # every figure was also saved as a PNG
        return looks_like_ours(path.with_suffix(".png"))
    try:
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
    except OSError:
        return False
    text = start.decode(errors="replace").replace("\r", "")
    if _OUR_PNG.match(start) or any(re.match(pattern, text) for pattern in _TEXT_STARTS):
        return True
    if path.name == "manifest.csv" and not re.match(r"name,x,.*stripe,scale", text):
        return False
    neighbour = _KNOWN_BY_NEIGHBOUR.get(path.name)
    return neighbour is not None and looks_like_ours(path.with_name(neighbour))


def earlier_results(folder: Path) -> dict[str, Entry]:
    """The entries that a results folder would have had: the files that `results.json` lists, and those of `risk`."""
    try:
        facts = json.loads((folder / FACTS_FILE).read_bytes())
        names = [name for name in facts["files"] if is_inside(folder, name)]
        if not {"format", "version", "limit_states"} <= set(facts):
            return {}
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return {}
    entries = {name: Entry("risk", from_results=True) for name in _RISK_FILES if looks_like_ours(folder / name)}
    return entries | dict.fromkeys([*names, FACTS_FILE], Entry(RESULTS_COMMAND))
