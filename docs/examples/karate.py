"""Your own network, from files. The example is Zachary's karate club (1977), which comes with NetworkX."""

from pathlib import Path

import networkx as nx
from modcascade import explore

club = nx.karate_club_graph()
nx.write_edgelist(club, "edges.csv", delimiter=",", data=False)
Path("clubs.csv").write_text("".join(f"{node},{side}\n" for node, side in club.nodes(data="club")))

network = {"edges": "edges.csv", "modules": "clubs.csv", "theta": 0.4, "seed_module": "Mr. Hi", "rho0": 0.5}
print(explore.run({"title": "The karate club", "network": network}, "karate-report"))
