"""Where the names of release 0.1.0 are now. All paths are under ``core``."""

# Modules that are gone, each with the modules that now have its names.
MOVED_MODULES = {
    "survey.cluster": ("workers.cluster",),
    "survey.codec": ("storage.codec",),
    "survey.demo": ("products.demo",),
    "survey.depth": ("steps.depth", "steps.law", "steps.writing", "tables.needed", "tables.usable"),
    "survey.earthquakes": ("ground.earthquakes",),
    "survey.export": ("products.export",),
    "survey.geofiles": ("geo.geofiles",),
    "survey.gis": ("geo.gis",),
    "survey.interpolate": ("steps.interpolate",),
    "survey.maps": ("legacy.survey", "steps.maps", "steps.extra_maps", "steps.writing"),
    "survey.next_sites": ("products.next_sites",),
    "survey.peaks": ("steps.peaks", "legacy.survey"),
    "survey.pipeline": ("legacy.survey",),
    "survey.positions": ("geo.positions",),
    "survey.processes": ("workers.processes",),
    "survey.profiles": ("products.amplification", "ground.profile_table"),
    "survey.sections": ("products.sections",),
    "survey.simulate": ("simulation.files",),
    "survey.site": ("workers.site",),
    "survey.sources": ("legacy.survey", "inputs.listing", "inputs.stated_peaks"),
    "survey.store": ("storage.store",),
    "survey.studies": ("products.studies",),
    "survey.workers": ("workers.pool",),
    "survey.zoning": ("products.zoning",),
}

# Names that have left a module which is still there, each with the module that now has it.
# A method or a property is written as Class.name, and its new module has it as a function of that name.
MOVED_NAMES: dict[str, dict[str, str]] = {
    "fields": {"FLAGS": "flags"},
    "mapping.variogram": {"Variogram.semivariance": "legacy.others"},
    "peaks.auto": {"candidates": "legacy.peaks", "points": "legacy.peaks", "ranked": "legacy.peaks"},
    "peaks.evidence": {"Evidence.summits": "legacy.peaks"},
    "peaks.quality": {"quality_of": "legacy.peaks"},
    "simulation.basin": {"from_degrees": "legacy.others"},
    "storage.store": {
        "Store.back_up": "legacy.store",
        "Store.edits": "legacy.store",
        "Store.layout": "legacy.store",
        "Store.set_edit": "legacy.store",
        "Store.site": "legacy.store",
    },
    "survey.results": {
        "Results.map_inputs": "legacy.survey",
        "amplification_meta": "legacy.survey",
        "law_meta": "legacy.survey",
        "map_inputs_meta": "legacy.survey",
    },
    "survey.review": {"edited_fields": "legacy.survey"},
}
