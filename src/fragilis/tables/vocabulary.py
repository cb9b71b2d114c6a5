"""The words in the headings of a table of runs, beyond those of every subject."""

from fragilis.inputs.vocabulary import COMMON, MEASURES, Role, Vocabulary, Words

_RUNS: Words = {
    Role.QUANTITY: {
        # Measures of the ground motion have a capital.
        "IM": "im, iml, intensity, intensity measure, intensity level",
        "Arias": "ai",
        "SI": "si, spectrum intensity, spectral intensity, asi, vsi, dsi",
        "HI": "hi, housner, housner intensity",
        "CAD": "cad",
        "SCAV": "scav, cav std, cav5",
        "EPA": "epa",
        "EPV": "epv",
        "Ei": "ei",
        "Np": "np",
        "INp": "inp",
        "Sdi": "sdi",
        "Ic": "ic, characteristic intensity",
        "SED": "sed, specific energy density",
        "RMS": "arms, vrms, drms, rmsa, rmsv, rmsd",
        "SMA": "sma, smv",
        "MMI": "mmi",
        "Duration": "duration, significant duration, bracketed duration",
        # Responses of the structure
        "demand": "demand, demands, edp, edps, drift, drifts, drift ratio, idr, midr, ridr, sdr, isd, isdr, misd, "
        "pid, rid, prd, rdr, pfa, mfa, pfv, pfd, rot, rotation, rotations, theta, θ, mu, μ, ductility, shear, vb, "
        "force, forces, moment, moments, damage index, di, dcr, park ang, strain, stress, curvature, deformation, "
        "settlement, uplift, sliding, hysteretic, dissipated, eh, loss, u, ux, uy, umax, max acc, max accel, acc max, "
        "max abs accel, max vel, vel max, max abs vel",
        "damage": "damage, ds, dls, ls, damage state",
        "capacity": "capacity, capacities",
        # How a run ended
        "status": "status, conv, exit code, return code, error code",
        "ok": "ok",
        "collapse": "collapse, collapsed, collapses, is collapse, is collapsed, has collapsed, col",
        "survival": "no collapse, no collapsed, survived, survival",
        "convergence": "converge, converged, convergence, convergent, is converged, finish, finished, if finish, "
        "completed, success, successful",
        "complete": "complete",
        "divergence": "diverged, divergence, unconverged, inconvergence, unfinished, incomplete, unsuccessful, "
        "no convergence, no converged, no finish",
        "failure": "fail, fails, failed, failure, failures, error",
        "outcome": "result, outcome, state",
        # What was run
        "record": "record, records, rec, eq, gm, ground motion, motion, earthquake, accelerogram, signal, wave, rsn, "
        "nga, event, file",
        "magnitude": "magnitude, mag, mw, moment magnitude",
        "distance": "distance, dist, rjb, rrup, repi, rhyp, rupture distance, epicentral distance, "
        "hypocentral distance, joyner boore distance",
        "scale": "scale, scaling, sf, scale factor, scaling factor",
        "row number": "num, count, label, name, sequence, run, analysis, solver, sim, simulation",
        "unnamed": "unnamed",  # pandas' name for a column without one
        "sample": "sample, samples, realization, realisation, seed",
        "fact": "message, note, notes, remark, remarks, comment, comments, dt, npts, vs30, year, "
        "return period, elapsed, iterations, runtime, cpu, wall time, station, soil, site class, pulse, mechanism",
        "choice": "exclude, excluded, discard, discarded, ignore, skip, omit, rejected, outlier, valid, invalid, "
        "include, keep",
        "weight": "weight, weights",
        # Columns that group the rows
        "structure": "building, bldg, structure, model, archetype, variant, design, frame, bridge, typology, "
        "configuration, config, retrofit, storeys, stories, floors",
        "direction": "direction, dir, axis, component, angle, orientation",
        "element": "element, ele, member, node, column, pier, location",
        "storey": "storey, story, floor",
        "kind of row": "imt, im type, im name, measure, edp type, edp name, demand type, quantity, variable, "
        "limit state, threshold",
    },
    Role.QUALIFIER: {
        "ground": "ground",
        "structure": "roof, top, interstorey, interstory, inter storey, inter story, residual, resid, res, beam, "
        "hinge, bearing, isolator, deck, equipment",
        "not": "not, non, never, without",
        "unscaled": "unscaled, original, as recorded",
        "level": "level, stripe",
        "logarithm": "log, ln, lg, log10, logarithm",
        "mild damage": "slight, moderate, extensive",
    },
    Role.COMPONENT: {"north": "n"},  # and no newton
    Role.STATISTIC: {
        "mean": "mean, average, avg",
        "median": "median",
        "fractile": "percentile, fractile, quantile",
        "other": "std, stdev, std dev, standard deviation, variance, sigma, beta, cov, dispersion, min, minimum, p5, "
        "p05, p16, p50, p84, p95, q5, q05, q16, q50, q84, q95",
    },
    Role.FILLER: {
        "": "has, if, did, occurred, flag, indicator, yes, true, false, tag, scaled, target, abs, absolute, global, "
        "sidesway, numerical"
    },
}
RUNS = Vocabulary(COMMON, MEASURES, _RUNS)
