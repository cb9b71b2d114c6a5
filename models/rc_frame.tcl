# A three-storey, one-bay reinforced concrete frame, in kips and inches. All values are assumed.
# It is written as a whole script, with its own gravity analysis and shaking. Fragilis takes over after the gravity.
wipe
model BasicBuilder -ndm 2 -ndf 3

set storey 144.0
set span 288.0
set fc 4.5
set fy 66.0
set floorWeight 160.0
set zeta 0.03
set g 386.09

uniaxialMaterial Concrete01 1 -$fc -0.002 [expr {-0.3 * $fc}] -0.012
uniaxialMaterial Steel02 2 $fy 29000.0 0.01 18 0.925 0.15

# A square column with a row of four bars near each of two faces.
proc column {tag side barArea} {
    set edge [expr {$side / 2.0}]
    set bars [expr {$edge - 2.5}]
    section Fiber $tag {
        patch rect 1 10 1 -$edge -$edge $edge $edge
        foreach y [list $bars -$bars] {
            layer straight 2 4 $barArea $y -$bars $y $bars
        }
    }
}
column 1 22.0 1.0
geomTransf PDelta 1
geomTransf Linear 2

foreach floor {0 1 2 3} {
    foreach line {1 2} {
        set n [expr {10 * $floor + $line}]
        node $n [expr {($line - 1) * $span}] [expr {$floor * $storey}]
        if {$floor == 0} {
            fix $n 1 1 1
        } else {
            set m [expr {$floorWeight / 2 / $g}]
            mass $n $m $m 0.0
            element forceBeamColumn $n [expr {$n - 10}] $n 4 1 1
        }
    }
    if {$floor > 0} {
        element elasticBeamColumn [expr {100 + $floor}] ${floor}1 ${floor}2 480.0 3800.0 18000.0 2
    }
}

pattern Plain 1 Linear {
    foreach n {11 12 21 22 31 32} {
        load $n 0.0 [expr {-$floorWeight / 2}] 0.0
    }
}
constraints Plain
numberer RCM
system BandGeneral
test NormDispIncr 1.0e-8 20
algorithm Newton
integrator LoadControl 0.1
analysis Static
analyze 10
loadConst -time 0.0

lassign [eigen 2] first second
set w1 [expr {sqrt($first)}]
set w2 [expr {sqrt($second)}]
rayleigh [expr {2 * $zeta * $w1 * $w2 / ($w1 + $w2)}] 0.0 0.0 [expr {2 * $zeta / ($w1 + $w2)}]

# The script's own shaking: two seconds of a sine. Fragilis leaves it out.
timeSeries Trig 2 0.0 2.0 0.5 -factor [expr {0.2 * $g}]
pattern UniformExcitation 2 1 -accel 2
recorder EnvelopeNode -file roof.out -node 31 -dof 1 disp
wipeAnalysis
constraints Plain
numberer RCM
system BandGeneral
test NormDispIncr 1.0e-8 20
algorithm Newton
integrator Newmark 0.5 0.25
analysis Transient
analyze 800 0.005
wipe
