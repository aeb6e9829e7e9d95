"""The options of the operations for calibration, and inflow by reverse routing."""

from typing import Annotated, Literal

from pydantic import Field

from damrisk.core.units import TIME
from damrisk.study.model.fields import Refers, Settings
from damrisk.study.model.hydrology import RunoffModelName


class Calibrate(Settings):
    """A runoff model and the unit hydrographs of the basins above a dam, or of chosen basins, are fitted to a flow
    record. The last part of the record is kept out of the fit, to validate it."""

    flow: Annotated[str, Refers("flow-record")] = Field("", description="Observed flow: a dam's inflow, or a gauge's.")
    rain: Annotated[str, Refers("rain-record")] = Field(
        "", description="Observed rain, at gauges on the map or by basin."
    )
    evaporation: Annotated[str | None, Refers("evaporation-record")] = Field(
        None, description="Potential evaporation. Blank takes the monthly table of the basins' runoff parameters."
    )
    dam: Annotated[str | None, Refers("dams")] = Field(None, description="The flow is this dam's inflow.")
    basins: Annotated[tuple[str, ...], Refers("basins")] = Field(
        (), description="Give these in place of a dam if the flow was measured where their waters meet."
    )
    series: str | None = Field(
        None, description="Which series of the flow record to use, if it has several and none is the dam's."
    )
    start: str | None = Field(
        None,
        description="When the warm-up starts, such as 2000-10-01. Blank puts it just before the flow, if rain allows.",
    )
    end: str | None = Field(None, description="When the run ends. Blank is where the rain, flow or evaporation ends.")
    warm_up: Annotated[float, TIME] = Field(
        8760.0, ge=0, title="Warm-up", description="The first part of the run, which is simulated but not scored."
    )
    validation_share: float = Field(
        0.3, ge=0, le=0.9, description="This share of the steps with a flow, at the end, is kept for validation."
    )
    validate_from: str | None = Field(
        None, description="The date on which validation starts, in place of the validation share."
    )
    model: RunoffModelName = Field("sac-sma", description="The runoff model to fit.")
    objective: Literal["nash-sutcliffe", "kling-gupta"] = Field(
        "nash-sutcliffe", description="The score that the search maximises."
    )
    hold: str = Field("side, rserv", description="Parameters that keep their present values. 'lag' may be one.")
    missing_rain: Literal["refuse", "zero"] = Field(
        "refuse", description="Whether gaps in the rain are refused, or taken as dry and not scored."
    )
    generations: int = Field(
        150, ge=1, le=5000, description="The length of the search. Each generation tries 128 sets of parameters."
    )
    name: str = Field(
        "", description="The name of the fitted set of runoff parameters. A set of that name is replaced."
    )


class ReverseRoute(Settings):
    """A dam's inflow, as its outflow plus its gain in storage, is stored as a flow record."""

    dam: Annotated[str, Refers("dams")] = Field(
        "", description="The dam whose inflow is found. It needs a storage curve."
    )
    level: Annotated[str, Refers("level-record")] = Field("", description="The record of the pool's level.")
    outflow: Annotated[str | None, Refers("flow-record")] = Field(
        None, description="The record of all outflow. Blank takes the spillway rating and the flow over the crest."
    )
    levels_are: Literal["means", "instants"] = Field(
        "means", description="Whether levels are means over each step, or readings at its start."
    )
    outflows_are: Literal["means", "instants"] = Field(
        "means", description="Whether outflows are means over each step, or readings at its start."
    )
    smoothing: int = Field(1, ge=1, le=999, description="Steps in a centred moving mean: an odd number. 1 is none.")
    negatives: Literal["keep", "missing", "zero"] = Field(
        "keep", description="What becomes of negative inflows. They are reported in any case; zero adds water."
    )
    name: str = Field("", description="The name of the new record. A record of that name is replaced.")
