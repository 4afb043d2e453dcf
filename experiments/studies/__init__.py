"""The named studies. Each is a script on the public API, with a function `study(quick, **how)`.

`how` holds the keywords of `compare` that the command was given, such as `seed`, `trials` and `workers`.
"""

STUDIES = {
    "recovery": "Harvest, hatchery and habitat options for Cultus Lake (Korman & Grout 2008, Figs 15-20)",
}
