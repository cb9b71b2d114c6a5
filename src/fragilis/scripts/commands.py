"""What becomes of each command of OpenSeesPy. One that is not listed here is refused, so that none is misunderstood."""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


REPLAYED = _names(
    """
    model node mass fix fixX fixY fixZ element geomTransf beamIntegration block2D block3D mesh remesh IGA remove
    uniaxialMaterial nDMaterial section fiber patch layer frictionModel limitCurve hystereticBackbone
    stiffnessDegradation strengthDegradation strengthControl unloadingRule
    equalDOF equalDOF_Mixed rigidLink rigidDiaphragm equationConstraint pressureConstraint
    rayleigh region damping modalDamping modalDampingQ setElementRayleighDampingFactors setElementRayleighFactors
    timeSeries pattern load eleLoad sp imposedMotion imposedSupportMotion
    parameter addToParameter updateParameter setParameter updateMaterialStage InitialStateAnalysis setCreep
    setNodeCoord setNodeDisp setNodeVel setNodeAccel setNodePressure setNodeTemperature setStartNodeTag
    analysis analyze algorithm constraints integrator numberer system test wipeAnalysis wipe
    initialize loadConst setTime reset domainChange updateElementDomain
    """
)
"""The commands that shape the model or its state. Those of trials and of the shaking stay out of the recipe."""

ANSWERED = _names(
    """
    nodeAccel nodeBounds nodeCoord nodeDOFs nodeDisp nodeEigenvector nodeMass nodePressure nodeReaction nodeResponse
    nodeUnbalance nodeVel eleDynamicalForce eleForce eleNodes eleResponse eleType reactions classType cbdiDisplacement
    basicDeformation basicForce basicStiffness sectionDeformation sectionDisplacement sectionFlexibility sectionForce
    sectionLocation sectionResponseType sectionStiffness sectionTag sectionWeight
    getConstrainedDOFs getConstrainedNodes getCrdTransfTags getEleClassTags getEleLoadClassTags getEleLoadData
    getEleLoadTags getEleTags getFixedDOFs getFixedNodes getLoadFactor getNDF getNDM getNodeLoadData getNodeLoadTags
    getNodeTags getNodeTemperature getNumElements getParamTags getParamValue getPatterns getRetainedDOFs
    getRetainedNodes getTime domainCommitTag eigen modalProperties responseSpectrumAnalysis

    testIter testNorm testNorms accelCPU solveCPU totalCPU numFact numIter systemSize printA printB printX
    version pyversion getNP getPID getNumThreads barrier start stop defaultUnits sdfResponse
    testUniaxialMaterial setStrain getStrain getStress getTangent getDampTangent NDTest

    recorder record setPrecision setMaxOpenFiles database save restore
    convertBinaryToText convertTextToBinary stripXML ShallowFoundationGen

    sensitivityAlgorithm computeGradients sensLambda sensNodeAccel sensNodeDisp sensNodePressure sensNodeVel
    sensSectionForce randomVariable correlate probabilityTransformation transformUtoX randomNumberGenerator
    getCDF getInverseCDF getLSFTags getMean getPDF getRVParamTag getRVTags getRVValue getStdv wipeReliability
    performanceFunction gradPerformanceFunction functionEvaluator gradientEvaluator meritFunctionCheck rootFinding
    reliabilityConvergenceCheck searchDirection startPoint stepSizeRule findDesignPoint findCurvatures
    filter modulatingFunction spectrum
    """
)
"""The commands that OpenSees carries out for the script, but that change nothing in the model.

They ask about the model or the solver, drive one material by itself, write files, or define random variables. But
`restore` can bring in another state, and `setStrain` can damage a material that elements take later. The comparison
with the script's own model shows that.
"""

IGNORED = _names("logFile printModel printGID build groundMotion metaData setNumThreads")
"""The commands that do nothing here. `groundMotion` is part of the script's own shaking."""

_IN_PARALLEL = "Fragilis runs each analysis in one process; let the script build the whole model in one"
_RELIABILITY = "it analyses many structures; take it out, and sample the parameters under [uncertainty] in the study"
REFUSED = {
    **dict.fromkeys(["send", "recv", "Bcast", "partition"], _IN_PARALLEL),
    **dict.fromkeys(
        ["runFORMAnalysis", "runFOSMAnalysis", "runSORMAnalysis", "runImportanceSamplingAnalysis"], _RELIABILITY
    ),
    "searchPeerNGA": "it fetches a record; take it out, as the study gives the records",
}
"""The commands that stop Fragilis, each with the reason and the cure."""


def why_refused(name: str) -> str:
    """Why Fragilis cannot take a command, with the cure; empty if it can."""
    if name in REFUSED:
        return f"the command `{name}` is refused: {REFUSED[name]}"
    if name in REPLAYED or name in ANSWERED or name in IGNORED:
        return ""
    return (
        f"the command `{name}` is newer than this release of Fragilis, which cannot tell what it does to the model; "
        "do without it, or update Fragilis"
    )
