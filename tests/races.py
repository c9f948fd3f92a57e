"""What the tests of the lab's Race tab share: lesson 6's model, and an input for it."""

import re
from pathlib import Path

LESSON = Path(__file__).parents[1] / "docs/lessons/6-your-own-model.md"
SITING = re.search(r"```python\n(.*?)```", LESSON.read_text(encoding="utf-8"), re.DOTALL)[1]
DEPOTS = {
    "depots.csv": "depot,cost\n" + "".join(f"D{n},{10 + n}\n" for n in range(9)),
    "routes.csv": "depot,customer,cost\n" + "".join(f"D{n},C{n % 3},1\n" for n in range(9)),
}
"""Three customers, each with three depots of its own. The cheapest are D0, D1 and D2."""
OPTIMUM = 10 + 11 + 12 + 3
