"""Everything in study.toml."""

from typing import Annotated

from pydantic import Field

from damrisk.core.units import System
from damrisk.study.model.analyses.alternatives import Alternatives
from damrisk.study.model.analyses.cascade import Cascade
from damrisk.study.model.analyses.flow_control import FlowControl
from damrisk.study.model.analyses.long_term import LongTerm
from damrisk.study.model.analyses.overtopping import Overtopping
from damrisk.study.model.analyses.pfha import Pfha
from damrisk.study.model.analyses.ranking import Ranking
from damrisk.study.model.analyses.stage_frequency import StageFrequency
from damrisk.study.model.analyses.system_risk import SystemRisk
from damrisk.study.model.breach import Breach
from damrisk.study.model.controls import Controls
from damrisk.study.model.dam import Dam
from damrisk.study.model.fields import Refers, Settings
from damrisk.study.model.grids import GridEntry
from damrisk.study.model.hydrographs import Hydrograph
from damrisk.study.model.hydrology import Hydrology, Runoff, UnitHydrograph
from damrisk.study.model.layout import MapLayout
from damrisk.study.model.rain import StormType
from damrisk.study.model.record import Record
from damrisk.study.model.slopes import Slope
from damrisk.study.model.templates import Transposition
from damrisk.study.model.valleys import Valley
from damrisk.study.model.wind import Wind


class StudySettings(Settings):
    """The study as a whole."""

    name: str = Field("Untitled study", description="Shown on maps and reports.")
    note: str = Field("", description="What the study is for, and the credit its data needs on maps.")
    units: System = Field("si", description="How values are shown: si, or us for feet, inches, acre-feet and cfs.")
    seed: int = Field(1, ge=0, description="The same seed and inputs give the same results.")
    hydrology: Hydrology = Field(Hydrology(), description="How floods are simulated.")
    runoff: dict[str, Runoff] = Field(
        {}, title="Runoff parameters", description="Sets of parameters for the runoff models."
    )
    unit_hydrographs: dict[str, UnitHydrograph] = Field({}, description="Tabled unit hydrographs.")
    dams: dict[str, Dam] = Field({}, description="The modelled dams, by their names on the map.")
    winds: Annotated[dict[str, Wind], Refers("dams")] = Field(
        {}, description="The wind on each dam's reservoir, and the face that its waves run up."
    )
    valleys: Annotated[dict[str, Valley], Refers("dams")] = Field(
        {}, description="The valley below each dam, down which a dam-break wave runs."
    )
    breaches: Annotated[dict[str, Breach], Refers("dams")] = Field({}, description="How each dam breaks.")
    controls: Annotated[dict[str, Controls], Refers("dams")] = Field(
        {}, description="The equipment and staff that operate each dam's gates and turbines, and how they fail."
    )
    grids: dict[str, GridEntry] = Field({}, description="Storms, base grids and terrain.")
    records: dict[str, Record] = Field({}, description="Series in time: rain at gauges, flow and pool level.")
    hydrographs: dict[str, Hydrograph] = Field({}, description="Shapes of floods, to be scaled.")
    slopes: dict[str, Slope] = Field({}, description="Cross-sections of dams and reservoir banks.")
    transposition: Transposition = Field(
        Transposition(), description="Where storms may be moved to, and how far scaled."
    )
    storm_types: dict[str, StormType] = Field({}, description="Kinds of storm, taken to be independent.")
    map_layout: MapLayout = Field(MapLayout(), description="The sheet that maps are printed on.")
    long_term: LongTerm = Field(
        LongTerm(), title="Long-term simulation", description="Generated years that floods start from."
    )
    pfha: Pfha = Field(Pfha(), title="Flood hazard and joint failure", description="How floods are sampled.")
    stage_frequency: StageFrequency = Field(StageFrequency(), description="Hazard curves from a flow record.")
    ranking: Ranking = Field(Ranking(), title="Total Risk Factor", description="Which dams deserve attention first.")
    cascade: Cascade = Field(Cascade(), title="Cascade risk", description="What each dam inherits from those above.")
    overtopping: Overtopping = Field(
        Overtopping(), title="Seasonal overtopping", description="How high the pool may stand in each flood season."
    )
    flow_control: FlowControl = Field(
        FlowControl(), description="Which combinations of faults lose control of a reservoir."
    )
    system_risk: SystemRisk = Field(SystemRisk(), description="All causes of failure in one simulation.")
    alternatives: Alternatives = Field(Alternatives(), description="What each fix costs, and the risk that it removes.")
