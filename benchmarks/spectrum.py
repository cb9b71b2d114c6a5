"""A spectrum at 100 periods of a record of 10,000 samples, against gmspy."""

import gmspy
import numpy as np

from common import finish, report, runs_of, side_by_side
from fragilis import Record
from fragilis.motions.oscillator import respond

if __name__ == "__main__":
    values = np.resize(runs_of("frame8", 1)[0].motion.components[0].acceleration, 10_000)
    record, periods = Record("synthetic", 0.005, values), np.geomspace(0.02, 5, 100)

    def ours():
        return respond(record, periods).pseudo_acceleration

    def theirs():
        return gmspy.elas_resp_spec(0.005, values, periods, 0.05)[:, 0]

    np.testing.assert_allclose(ours()[periods > 0.2], theirs()[periods > 0.2], rtol=0.01)
    other, own = side_by_side(theirs, ours, rounds=20)
    report(f"gmspy {1e3 * other:.1f} ms, ours {1e3 * own:.2f} ms; ratio", other / own, least=3)
    finish()
