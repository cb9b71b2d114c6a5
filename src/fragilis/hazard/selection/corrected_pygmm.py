"""The models of pygmm 0.8 that depart from their papers, corrected. Importing this loads pygmm, which is slow."""

from typing import Any

import numpy as np
import pygmm


class Bssa14(pygmm.BooreStewartSeyhanAtkinson2014):
    """BSSA14, whose basin term measures `depth_1_0` from the usual depth of the region.

    pygmm measures it from California's, also in Japan.
    """

    def __init__(self, scenario: pygmm.Scenario) -> None:
        if scenario.get("region") == "japan" and "depth_1_0" in scenario:
            usual_in_japan = pygmm.ChiouYoungs2014.calc_depth_1_0(scenario.v_s30, "japan")
            usual_in_california = pygmm.ChiouYoungs2014.calc_depth_1_0(scenario.v_s30, "california")
            scenario = scenario.copy_with(depth_1_0=scenario.depth_1_0 - usual_in_japan + usual_in_california)
        super().__init__(scenario)


class Cb14(pygmm.CampbellBozorgnia2014):
    """CB14, with the attenuation of eastern China and the whole site term of Japan."""

    def __init__(self, scenario: pygmm.Scenario) -> None:
        if scenario.get("region") == "china":  # pygmm takes California's coefficient there
            self.COEFF = pygmm.CampbellBozorgnia2014.COEFF.copy()
            self.COEFF["dc_20ca"] = self.COEFF["dc_20ch"]
        super().__init__(scenario)

    @classmethod
    def calc_site_term(cls, pga_ref: float, v_s30: float, depth_2_5: float, region: str = "california") -> np.ndarray:
        """Japan's term (c13 + k2·n)·ln(Vs30 / k1) holds for every Vs30. pygmm leaves it out up to 200 m/s."""
        term = super().calc_site_term(pga_ref, v_s30, depth_2_5, region)
        if region == "japan" and v_s30 <= 200:
            coefficients = pygmm.CampbellBozorgnia2014.COEFF
            term = term + (coefficients.c_13 + coefficients.k_2 * cls.COEFF_N) * np.log(v_s30 / coefficients.k_1)
        return np.asarray(term)


CORRECTED: dict[str, Any] = {"BSSA14": Bssa14, "CB14": Cb14}
