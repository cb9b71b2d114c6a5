"""One yielding column with its weight, written in the ways that engineers write models.

It has 100 t at 3.6 m on a hinge that yields at 0.25 g. `metre` and `newton` are those, in the model's units.
"""

import textwrap

from fragilis import model_history
from support import shaking, write_at2, write_toml

SYSTEMS = {
    "N-m": {"metre": 1.0, "newton": 1.0},
    "kip-in": {"metre": 1 / 0.0254, "newton": 1 / 4448.2216152605},
    "kN-mm": {"metre": 1000.0, "newton": 0.001},
}
BODY = """ops.model("basic", "-ndm", 2, "-ndf", 3)
h, m, e = 3.6 * metre, 1e5 * newton / metre, 3e10 * newton / metre**2
weight, inertia = m * 9.80665 * metre, 0.009 * metre**4
ops.node(1, 0.0, 0.0); ops.node(3, 0.0, 0.0); ops.node(2, 0.0, h); ops.mass(2, m, m, 0.0)
ops.fix(1, 1, 1, 1); ops.equalDOF(1, 3, 1, 2)
ops.uniaxialMaterial("Steel01", 1, strength * weight * h, 90 * e * inertia / h, 0.002)
ops.element("zeroLength", 2, 1, 3, "-mat", 1, "-dir", 3)
ops.geomTransf("PDelta", 1)
ops.element("elasticBeamColumn", 1, 3, 2, metre**2, e, inertia, 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 0.0, -weight, 0.0)
"""
GRAVITY = """ops.constraints("Transformation"); ops.integrator("LoadControl", 0.25)
ops.analysis("Static"); ops.analyze(4)
ops.loadConst("-time", 0.0)
ops.rayleigh(1.2, 0.0, 0.0, 0.0)
"""
SHAKING = """ops.timeSeries("Path", 2, "-dt", 0.01, "-filePath", "lost.txt", "-factor", 9.81 * metre)
ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
ops.recorder("Node", "-file", "roof.out", "-node", 2, "-dof", 1, "disp")
ops.wipeAnalysis(); ops.integrator("Newmark", 0.5, 0.25); ops.analysis("Transient")
ops.analyze(1000, 0.01)
ops.wipe()
print(float(open("roof.out").read().split()[999]))
"""
HEAD = "import openseespy.opensees as ops\nmetre = newton = 1.0\nstrength = 0.25\n"
SCRIPT = HEAD + BODY + GRAVITY + SHAKING
FUNCTION = "import openseespy.opensees as ops\ndef build(p):\n" + textwrap.indent(
    'metre, newton, strength = p["metre"], p["newton"], 0.25\n' + BODY + "ops.rayleigh(1.2, 0, 0, 0)\n", "    "
)
TCL = """wipe all
model BasicBuilder -ndm 2 -ndf 3
set metre 1.0; set newton 1.0; set strength 0.25
set h [expr 3.6*$metre]; set m [expr 1e5*$newton/$metre]; set e [expr 3e10*$newton/$metre**2]
set weight [expr $m*9.80665*$metre]; set inertia [expr 0.009*$metre**4]
node 1 0 0; node 3 0 0; node 2 0 $h -mass $m $m 0
fix 1 1 1 1; equalDOF 1 3 1 2
proc hinge {tag i j} {
    global strength weight h e inertia
    uniaxialMaterial Steel01 $tag [expr $strength*$weight*$h] [expr 90*$e*$inertia/$h] 0.002
    element zeroLength $tag $i $j -mat $tag -dir 3
}
hinge 2 1 3
geomTransf PDelta 1
element elasticBeamColumn 1 3 2 [expr $metre**2] $e $inertia 1
pattern Plain 1 Linear {
    load 2 0 -$weight 0
}
constraints Transformation; integrator LoadControl 0.25; analysis Static; analyze 4
loadConst -time 0.0
pattern UniformExcitation 2 1 -accel "Series -dt 0.01 -filePath lost.txt -factor 9.81"
recorder plot roof.out Roof 10 10 300 300 -columns 1 2
wipeAnalysis; integrator Newmark 0.5 0.25 1.2 0 0 0; analysis Transient
while {1} {catch {analyze 1 0.01}}
"""


def own_model(folder, source, name="column.py", **keys):
    """The model file for this source, which is written beside it."""
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(source, encoding="utf-8")
    kind = "tcl" if name.endswith(".tcl") else "python"
    return write_toml(folder / "m.toml", {"kind": kind, "file": name, "floors": [2]} | keys)


def peaks(model, **options):
    """Under a record that makes the hinge yield."""
    record = write_at2(model.parent / "records" / "a.AT2", shaking(3, seconds=3.0, peak=0.8))
    return model_history(model, record, **options).tables["peaks"].set_index("demand")["peak"]
