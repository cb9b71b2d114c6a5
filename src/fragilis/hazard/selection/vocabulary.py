"""The words in the headings of flatfiles and disaggregations, beyond those of every subject."""

from fragilis.inputs.vocabulary import COMMON, MEASURES, PROBABILITIES, Role, Vocabulary, Words

_EARTHQUAKE: Words = {
    Role.QUANTITY: {
        "magnitude": "magnitude, earthquake magnitude, moment magnitude, mag, mw",
        "rjb": "rjb, jb dist, jb distance, joyner boore, joyner boore dist, joyner boore distance",
        "rrup": "rrup, rup dist, rupture distance, clst d, closest distance",
        "repi": "repi, epi d, epi dist, epicentral distance",
        "rhyp": "rhyp, rhypo, hyp d, hyp dist, hypocentral distance",
    },
}
# `V` is the vertical at PEER, and the second horizontal at ESM.
_COMPONENTS: dict[str, Words] = {
    "PEER": {Role.COMPONENT: {"vertical": "v"}},
    "ESM": {Role.COMPONENT: {"h1": "u", "h2": "v", "vertical": "w"}},
}

_FLATFILE_FACTS: Words = {
    Role.QUANTITY: {
        "record number": "record sequence number, record sequence no, rsn",
        "earthquake name": "earthquake name, eq name, event name, earthquake",
        "earthquake number": "eqid",
        "event": "event id, esm event id",
        "network": "network code, network",
        "station": "station code",
        "location": "location code",
        "instrument": "instrument code",
        "instrument type": "instrument type code",
        "channel": "channel code",
        "catalogue magnitude": "emec mw",
        "vs30": "vs30",
        "usable frequency": "lowest usable freq, lowest usable frequency, min usable frequency, usable frequency",
        "usable period": "usable period, longest usable period, max usable period, maximum usable period",
        "high-pass corner": "hp, high pass",
        "file": "file name",
        "damping": "damping, damping ratio",
        "scale factor": "scale factor, scaling factor, sf",
        "percentile": "rotd percentile",
        "component": "component",
        # A heading with one of these is about a fact, and not the fact itself.
        "remark": "type, ref, uncertainty, sigma, sample size, class, method, nehrp, ec8, instrument, flag",
    },
    Role.QUALIFIER: {"preferred": "preferred, selected for analysis", "from slope": "wa"},
    Role.COMPONENT: {"average": "ave component, average component, ave, avg, average"},
}
FLATFILE_FACTS = {
    provider: Vocabulary(COMMON, _EARTHQUAKE, components, _FLATFILE_FACTS)
    for provider, components in _COMPONENTS.items()
}

_FLATFILE_SPECTRA: Words = {
    Role.QUANTITY: {"period": "t", "duration": "t90"},
    Role.COMPONENT: {"rotd00": "rotd00, rotd0"},
}
FLATFILE_SPECTRA = {
    provider: Vocabulary(COMMON, MEASURES, components, _FLATFILE_SPECTRA)
    for provider, components in _COMPONENTS.items()
}

_DISAGGREGATION: Words = {
    Role.QUANTITY: {
        "distance": "dist, distance, distances, r",
        "measure": "imt, measure, intensity measure type",
        "level": "iml, level, intensity, intensity level",
        "share": "contribution, contributions, share, shares, fraction, weight",
        "realisation": "rlz",
        "epsilon": "eps, epsilon, ε",
        "source": "source, src, source id, source name",
        "tectonic region": "trt, tectonic region, tectonic region type",
    },
    Role.FILLER: {"": "bin, centre, center"},
}
DISAGGREGATION = Vocabulary(COMMON, MEASURES, PROBABILITIES, _EARTHQUAKE, _DISAGGREGATION)
