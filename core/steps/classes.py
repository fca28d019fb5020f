"""The survey's scheme of site classes, and the classes of sites that have no profile."""

from __future__ import annotations

from ..fields import CLASS_FIELDS, SiteRecord, field_names
from ..inversion.classes import Scheme, named_scheme, scheme_from
from ..inversion.site import class_fields
from ..settings import Settings
from ..tables.table import Table


def choose_scheme(settings: Settings, *, classes: Table | None = None) -> Scheme | None:
    """Take the user's own table of classes, or else the scheme that the settings name.

    None if the sites get no classes, because the scheme needs velocities and the survey is not inverted.
    """
    scheme = named_scheme(settings.site_classes) if classes is None else scheme_from(classes)
    return scheme if settings.invert or scheme.by_period else None


def with_period_classes(table: Table, scheme: Scheme, seed: int) -> Table:
    """Add the fields of a scheme that goes by the period alone."""
    rows = [class_fields(scheme, SiteRecord.of(row), seed) for row in table.rows]
    return table.with_columns(field_names(CLASS_FIELDS), rows)
