"""The settings of each site: the survey's, changed by the site's own columns and by what was set for it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ..errors import HvmapError
from ..feedback import Feedback
from ..settings import SITE_STAGES, SPECS, Settings
from ..tables.roles import plain_name
from ..tables.table import Table

_SHAPEFILE_TITLE = 10  # characters
_SHORTEST_LIKENESS = 5  # characters; a shorter title resembles a setting by chance
_NEVER_COLUMNS = ("sta", "lta")  # a column of that title is more often the station


def site_settings(
    table: Table, settings: Settings, configured: Mapping[int, Mapping[str, Any]], feedback: Feedback
) -> list[Settings | str]:
    """Give each row its settings, or a sentence on what is wrong with them. ``configured`` is by row."""
    columns = _setting_columns(table)
    if columns:
        feedback.info(f"These columns change the settings of their site: {', '.join(columns)}.")
    _warn_of_likenesses([column for column in table.columns if column not in columns], feedback)
    result: list[Settings | str] = []
    for index, row in enumerate(table.rows):
        own = {name: row[column] for column, name in columns.items() if row[column] not in (None, "", "NA")}
        own.update(configured.get(index, {}))
        try:
            result.append(settings.revised(own) if own else settings)
        except HvmapError as error:
            result.append(f"{table.where(index)}: {error}")
    return result


def _site_setting_names() -> list[str]:
    return [name for name, spec in SPECS.items() if spec.stage in SITE_STAGES]


def _setting_columns(table: Table) -> dict[str, str]:
    """Find the setting of each column that is titled exactly like one, or like as much of it as a Shapefile holds."""
    spelled = {re.sub(r"[ -]", "_", column.strip().lower()): column for column in table.columns}
    columns = {}
    for name in _site_setting_names():
        for title in (name[:_SHAPEFILE_TITLE], name):
            if title in spelled and name not in _NEVER_COLUMNS:
                columns[spelled[title]] = name
    return columns


def _warn_of_likenesses(columns: list[str], feedback: Feedback) -> None:
    """Warn of each column whose title nearly is a setting's name or label."""
    settings = {plain_name(text): name for name in _site_setting_names() for text in (name, SPECS[name].label)}
    for column in columns:
        title = plain_name(column)
        if len(title) >= _SHORTEST_LIKENESS and title in settings:
            feedback.warn(f"The column {column} changes no setting. If it should, title it {settings[title]}.")
