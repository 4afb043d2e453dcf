"""The named studies. Each is a script on the public API, with a function `study(quick, **how)`.

`how` holds the keywords of `compare` that the command was given, such as `seed`, `trials` and `workers`.
"""

__all__ = ["MODEL_OF_2008", "STUDIES"]

MODEL_OF_2008 = (
    "This study uses the model of Korman and Grout (2008), whose depensation is far stronger than the lake's whole "
    "record supports. It shows what would follow from that model. For Cultus Lake as it is now, see the study "
    "depensation-mechanisms."
)

STUDIES = {
    "recovery": "Harvest, hatchery and habitat options for Cultus Lake (Korman & Grout 2008, Figs 15-20)",
    "predator-pit": "Where predators trap a small population, and what harvest does to the threshold",
    "fear-and-food": "What predators cost fry that can hide, in deaths and in growth, and what removing them gains",
    "depensation-mechanisms": (
        "Six explanations of Cultus Lake's plight, fitted to its whole record, and what would help"
    ),
    "what-the-fry-say": "Whether the fall fry and the smolts can tell the mechanisms of depensation apart",
    "field-experiment": "Which experiment in the lake could tell predators from mate finding, and how soon",
    "pikeminnow-removal": "The removals of 1935-42 replayed, and the effort that recovery would need today",
    "detectability": "How often counts like Cultus's reveal a depensation that is really there",
    "hatchery-swamping": "Whether released fry shield wild fry from predators, or starve them",
    "hatchery-fitness": "For how many generations a hatchery's rescue outweighs its cost, under each broodstock rule",
    "extinction-vortex": "How much inbreeding adds to the risk of losing a small stock, and how late",
    "evolving-timing": "Whether run timing can evolve away from a warming river, and what a fishery does to that",
    "forecast-skill": "How good the forecast models are on simulated populations, where the truth is known",
    "freshwater-or-marine": "Which kind of collapse leaves the pattern seen at Rivers Inlet",
    "cyclic-dominance": "What could sustain the Adams River's four-year cycle",
    "mixed-stock": "The Fraser's total catch against its weak stocks, and what managing by the week is worth",
    "early-migration": "Early river entry, pre-spawn death, and the fishery dates that cost least",
}
