"""A teacher's own lesson, as this release first offered them. It must never be edited."""

from abm import simulate_broods
from experiments.teaching import Chart, Control, Lesson, cultus_in


def answer(spawners, name):
    smolts = simulate_broods(cultus_in("since 1990", 0), [spawners], max_agents=20)["smolts"][0]
    chart = Chart("How many smolts?", ("Spawners", "linear", 0, 1000), ("Smolts", "log", 0, 1e5))
    return [
        f"{name}: {spawners} spawners gave {smolts} smolts.",
        chart.add("dots", [spawners], [smolts], name),
    ]


controls = {
    "spawners": Control("Spawners", [0, 500], 500),
    "name": Control("Name", ["</script><b>Lake"], "</script><b>Lake"),
}
lesson = Lesson("One brood", "How many smolts?", "A <i>brood</i> is counted at the fence.", controls, answer)
