"""Times Stitch in a process of its own: `peer.py CORPUS OPTIONS SHORT`. It needs `stitch-core`."""

import json
import sys
import time
from pathlib import Path

import stitch_core


def main() -> None:
    corpus, options = json.loads(Path(sys.argv[1]).read_text()), json.loads(sys.argv[2])
    arguments = {"programs": corpus} if isinstance(corpus, list) else stitch_core.from_dreamcoder(corpus)
    times: list[float] = []
    while len(times) < (3 if not times or times[0] < float(sys.argv[3]) else 1):
        start = time.perf_counter()
        result = stitch_core.compress(**arguments, **options, threads=1).json
        times.append(time.perf_counter() - start)
    # A utility is the saving less the body, so the bodies cost the rest.
    library = (
        result["original_cost"] - result["final_cost"] - sum(a["utility"] for a in result["abstractions"])
    )
    costs = {
        "original_cost": result["original_cost"],
        "final_cost": result["final_cost"],
        "library_cost": library,
        "abstractions": [{"utility": entry["utility"]} for entry in result["abstractions"]],
    }
    print(json.dumps(costs | {"seconds": min(times)}))


if __name__ == "__main__":
    main()
