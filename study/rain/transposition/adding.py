"""Adding a storm to a storm type as a template, and setting the transposition domain."""

import shapely
from pyproj import CRS

from damrisk.core.errors import InputError, suggestion
from damrisk.core.units import AREA
from damrisk.gis.projections import LON_LAT, areas_km2
from damrisk.gis.vectors import read_vectors
from damrisk.study.base.display import quantity_text
from damrisk.study.base.running import Run
from damrisk.study.framework.operation import Outcome
from damrisk.study.model.editing import changed
from damrisk.study.model.outlines import outline_of
from damrisk.study.model.snapshot import Snapshot
from damrisk.study.model.templates import Template
from damrisk.study.rain.transposition.domain import OUTSIDE, centre_in_domain
from damrisk.study.rain.transposition.options import DomainFile, NewTemplate
from damrisk.study.rain.transposition.templates import with_template


def first_storm_type(snapshot: Snapshot) -> str:
    """Return the name of the study's first storm type, or the name for a new one if it has none."""
    return next(iter(snapshot.settings.storm_types), "Storm")


def how_moved(template: Template) -> str:
    """Return a phrase for messages that says whether the template moves as a ratio to a base grid."""
    return f"as a ratio to {template.base_grid}" if template.base_grid else "with no base grid, so depths are unchanged"


def new_template(snapshot: Snapshot, options: NewTemplate, run: Run) -> Outcome:
    """Add a storm to a storm type as a template that is centred on the basins."""
    storms = snapshot.grid_names("storm")
    if not options.storm and len(storms) != 1:
        raise InputError(f"Name the storm to use. {suggestion('', storms)}")
    kind = options.storm_type or first_storm_type(snapshot)
    after, key = with_template(snapshot, kind, options.storm or storms[0], base_grid=options.base_grid)
    template = after.settings.at(key)
    notes = [f"{key[-1]} is a template of {kind}, centred on the basins {how_moved(template)}."]
    if not centre_in_domain(after, template):
        notes.append(f"It {OUTSIDE}")
    return after, notes


def with_domain(snapshot: Snapshot, shape: shapely.Geometry, crs: CRS) -> tuple[Snapshot, list[str]]:
    """Return the study with `shape`, which is in the projection `crs`, as its transposition domain; and a note."""
    outline, text = outline_of(shape, crs)
    after = changed(snapshot, ("transposition", "domain"), text)
    area = quantity_text(areas_km2([outline], LON_LAT)[0], AREA, snapshot.settings.units)
    return after, [f"The transposition domain covers {area}. A moved storm's centre must lie inside it."]


def read_domain(snapshot: Snapshot, options: DomainFile, run: Run) -> Outcome:
    """Make the union of a file's polygons the transposition domain."""
    if not options.file:
        raise InputError("Name the file that holds the domain's polygon.")
    frame, notes = read_vectors(options.file, "polygon", options.layer, options.crs)
    after, said = with_domain(snapshot, shapely.union_all(frame.geometry.to_numpy()), frame.crs)
    joining = [f"Its {len(frame)} polygons were joined."] if len(frame) > 1 else []
    return after, [*notes, *joining, *said]
