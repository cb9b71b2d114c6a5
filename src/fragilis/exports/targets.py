"""The tools that can be exported to."""

from fragilis.exports.curves import Speller
from fragilis.exports.openquake import openquake_measure
from fragilis.exports.pelicun import pelicun_measure

TARGETS: dict[str, Speller] = {"openquake": openquake_measure, "pelicun": pelicun_measure}
